"""The tables of the paper's claims and our verdicts."""

from manypions.chapters.wording import with_mass
from manypions.notebook import Ensemble, Ensembles, Rows, number, tabulated
from manypions.paper import curves, ranking
from manypions.paper.claims import CLAIMS, Claim
from manypions.paper.verdicts import Finding, Verdict

Judged = dict[Claim, list[tuple[Ensemble, Finding]]]


def witnesses(ensembles: Ensembles) -> list[Ensemble]:
    """The ensembles to ask: tested limits, which stand for their members, and then the rest.

    Short runs count only if there is nothing else.
    """
    ranked = ranking.ranked(ensembles)
    able = [e for e in ranked if curves.why_untestable(e.result) is None] or ranked[:1]
    able = [e for e in able if not curves.is_short(e.result)] or able
    limits = [e for e in able if ranking.is_tested(e)]
    members = [result for e in limits if e.limit for result in e.limit.members]
    rest = (e for e in able if e not in limits and (e.has_correlators or e.result not in members))
    return [*limits, *rest]


def judge(ensembles: Ensembles) -> Judged:
    """Every claim on each of the `witnesses`."""
    chosen = witnesses(ensembles)
    return {claim: [(e, claim.judge(e)) for e in chosen] for claim in CLAIMS}


@tabulated("The paper's claim", "Our number", "What follows")
def lines(judged: Judged) -> Rows:
    """One row for each claim, which names its ensemble unless that is the leading one."""
    for claim, findings in judged.items():
        ensemble, finding = claim.decisive(findings)
        other = "" if ensemble is findings[0][0] else f" ({with_mass(ensemble)})"
        yield claim.statement, _ours(claim, finding), _follows(finding) + other


@tabulated("Claim", "Ensemble", "Our number", "What follows")
def every_line(judged: Judged) -> Rows:
    """Each claim on the ensembles that can test it or have a number for it."""
    for claim, findings in judged.items():
        able = [(e, it) for e, it in findings if it.verdict != Verdict.UNTESTABLE or it.ours]
        for position, (ensemble, finding) in enumerate(able or findings[:1]):
            statement = "" if position else claim.statement
            yield statement, with_mass(ensemble), _ours(claim, finding), _follows(finding)


def _follows(finding: Finding) -> str:
    bold = "**" if finding.verdict in (Verdict.AGREES, Verdict.DIFFERS) else ""
    return f"{bold}{finding.verdict.capitalize()}{bold}: {finding.remark}"


def _ours(claim: Claim, finding: Finding) -> str | None:
    if (ours := finding.ours) is None:
        return None
    return f"{ours if ours.total > 0 else number(ours.value, 2)} {claim.unit}".strip()
