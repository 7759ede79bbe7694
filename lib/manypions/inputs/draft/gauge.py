"""The draft for gauge fields."""

from collections.abc import Sequence
from math import gcd, prod
from pathlib import Path

from manypions.formats.gauge import openqcd, probe_gauge, read_gauge, shape_from_links
from manypions.inputs.draft.model import Draft, line

_FIRST_RUN_SITES = 64  # N = 768: minutes a configuration on a small lattice


def draft_gauge(paths: Sequence[Path], shape: Sequence[int] | None) -> Draft:
    """The shape and colours of these fields, and the quarks and sources to be filled in."""
    draft = Draft({}).set("kind", "gauge")
    header = probe_gauge(paths[0], shape, None, "--shape")
    extents: Sequence[int] | None = header.shape
    colours = header.storage.colours
    if header.format == openqcd.EITHER:
        extents = read_gauge(paths[0], shape, colours, "--shape").shape
    elif extents is None:
        extents = shape_from_links(paths[0])
        found = "found from the links: check it" if extents else f"their product is {header.sites}"
        draft.comments["shape"] = f"x, y, z, t; not stated in the files; {found}"
    headers = [probe_gauge(path, extents, colours, str(paths[0])) for path in paths]
    draft.notes += dict.fromkeys(note for each in headers for note in each.notes)
    if any(each.open_boundary for each in headers):
        draft.notes.append("these fields have open boundaries in time")
        left_out = "optional: left out at each end; T/4 unless given, and 3/m_pi is enough"
        draft.lines["input"] = [line("# boundary_slices = ?", left_out)]
    if colours != 3:
        draft.lines["lattice"] = [line(f"colours = {colours}", f"the links are SU({colours})")]
    sparsening = line("# sparsening = ?", "sources sit on every such site; it divides x, y and z")
    if extents:
        draft.extents, common = dict(zip("xyzt", extents, strict=True)), gcd(*extents[:3])
        sites = {s: prod(extents[:3]) // s**3 for s in range(1, common + 1) if common % s == 0}
        step = next((s for s, count in sites.items() if count <= _FIRST_RUN_SITES), common)
        pions = 4 * colours * sites[step]
        sparsening = line(f"sparsening = {step}", f"a suggestion: up to {pions} pions")
    draft.lines["quarks"] = [
        line("# mass = ?", "needed: the bare Wilson-clover mass, or give kappa instead"),
        line("# csw = ?", "the clover coefficient; 0 if left out"),
        line("# stout = { rho = ?, steps = ? }", "optional; in the Dirac operator only"),
    ]
    draft.lines["sources"] = [
        sparsening,
        line("# smearing = { width = ?, steps = ? }", "optional; at the source and the sink"),
    ]
    draft.lines["#ground_states"] = [
        line("# pions = ?", "optional: energies with no fit window, beside or without [sources]")
    ]
    return draft
