"""Invalid vectors stay out, and implausible input is questioned."""

import re

import numpy as np
import pytest

from helpers import grid
from rbfp import InputError, TrustWarning, flows
from vectors import GOOD, KEPT, POINTS, ROWS, VELOCITY, check, lines


def with_column(name, good, bad, preamble=""):
    cells = [good if flag else bad for flag in GOOD]
    return f"{preamble}x,y,u,v,{name}\n" + "".join(
        f"{a},{b}\n" for a, b in zip(lines(ROWS, ",").split(), cells, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        with_column("isNaN", 0, 1),
        with_column("vtkValidPointMask", 1, 0),
        with_column("Status", "Valid", "Rejected"),
        with_column("masked", "no", "yes"),
        with_column("piv_flags", 17, 33),
        with_column("code", 3, 5, "# code: 0=Disabled, 3=ValidData, 5=Interpolated\n"),
        "x y u v\n" + lines(np.c_[POINTS, np.where(KEPT[:, None], VELOCITY, -9999)]),
        "x y u v\n" + lines(np.c_[POINTS, np.where(KEPT[:, None], VELOCITY, [999.9, 1])]),
        "x y u v frame particle\n" + lines(np.c_[POINTS, VELOCITY * GOOD[:, None], 0 * GOOD, range(6)]),
        lines(np.c_[ROWS, 2 - GOOD], ","),
        lines(np.c_[ROWS, GOOD], ","),
        lines(np.c_[ROWS, 1 - GOOD], "\t"),
        lines(np.c_[ROWS, 2 - GOOD, ROWS]),
    ],
)
def test_every_kind_of_mark_is_honoured_also_when_columns_are_named(read, text):
    check(read(text), POINTS[KEPT], VELOCITY[KEPT])
    check(read(text, columns={"x": 1, "y": 2, "u": 3, "v": "-4"}), POINTS[KEPT], VELOCITY[KEPT] * [1, -1])
    assert len(read(text, valid="all", velocity_unit="m/s").points) == 6


@pytest.mark.parametrize(
    ("good", "bad", "rule"),
    [
        (1, 0, "mark=1"),
        ("fine", "odd", "mark=Fine"),
        ("fine", "odd", "mark != odd"),
        (1.6, 1.1, "mark>=1.2"),
        (3, 7, "mark&4=0"),
        (20, 3, "mark&0x10"),
        (2, 5, "mark=1|2, x>0"),
    ],
)
def test_the_users_rule(read, good, bad, rule):
    check(read(with_column("mark", good, bad), valid=rule), POINTS[KEPT], VELOCITY[KEPT])


@pytest.mark.parametrize("rule", ["mark", "mark=odd", "other=1", "mark>"])
def test_a_rule_that_cannot_apply_is_refused(read, rule):
    with pytest.raises(InputError, match="--valid"):
        read(with_column("mark", 1, 0), valid=rule)


@pytest.mark.parametrize("text", [with_column("flag", 32, 36), with_column("PIV status", "a", "b")])
def test_an_unknown_flag_warns_with_advice_that_works(read, text):
    with pytest.warns(TrustWarning, match="may mark bad vectors") as caught:
        check(read(text))
    check(read(text, valid=re.search(r"--valid (\S+),", str(caught[0].message))[1]), POINTS[KEPT], VELOCITY[KEPT])


def test_columns_of_zeros_are_placeholders(read):
    data = read("x y u v ax ay uu uv vv sigma\n" + lines(np.c_[ROWS, np.zeros((6, 6))]))
    assert data.acceleration is data.reynolds_stress is data.uncertainty is None
    assert {"ax", "uu", "sigma"} <= set(data.unused)


def vortex_text(scale=1.0, order=(0, 1), signs=(1, 1), header="x[m] y[m] u[m/s] v[m/s]"):
    points = grid(np.linspace(-0.2, 0.2, 14), np.linspace(-0.2, 0.3, 12))
    velocity = flows.Vortex().velocity(points)
    return f"{header}\n" + lines(np.c_[scale * points, velocity[:, order] * signs]), points, velocity


@pytest.mark.parametrize(("order", "signs"), [((0, 1), (1, -1)), ((1, 0), (1, 1))])
def test_reversed_and_swapped_axes_warn_with_advice_that_works(read, order, signs):
    text, _, velocity = vortex_text(1, order, signs)
    with pytest.warns(TrustWarning, match="obey continuity far better") as caught:
        read(text)
    pairs = re.search(r"--columns (\S+)\.", str(caught[0].message))[1].split(",")
    np.testing.assert_allclose(
        read(text, columns=dict(pair.split("=") for pair in pairs)).velocity, velocity, rtol=1e-4
    )


def test_displacements_beyond_the_field_and_absurd_sizes_warn(read):
    text = vortex_text(20, header="x y u v")[0]
    with pytest.warns(TrustWarning, match="--velocity-unit, as px/s"):
        read(text, pixel_size=1e-4, frame_interval=1e-3)
    assert read(text, pixel_size=1e-4, velocity_unit="px/s").units == "px, px/s"
    with pytest.warns(TrustWarning, match="taken as metres"):
        read(vortex_text(2000, header="x y u v")[0])
    with pytest.warns(TrustWarning, match="as m/s they reach"):
        read(vortex_text(1, signs=(1000, 1000), header="x y u v")[0])
