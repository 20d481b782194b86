"""Column labels: a name, and perhaps a unit."""

import re

_BRACKETED = re.compile(r"(.+?)[\s_]*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})")
_MINUS = re.compile(r"(?i)[\s<⟨($]*(?:[-−–]|(?:minus|neg(?:ative)?)[\s_]*)")
_LENGTH = r"(?:[mcuµμn]?m|px|pix|pixels?|in|inch|ft)"
_TRAILING = re.compile(
    rf"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)({_LENGTH}(?:\^?[2²])?(?:\s*(?:/|_per_|_)\s*(?:[muµμ]?s|sec|frame|dt)(?:\^?[2²])?)?)",
    re.IGNORECASE,
)


def _deviations(one: str, other: str) -> list[str]:
    """The keys of a product of deviations from the mean, as in (vx-Vx)(vy-Vy) and (vx-Vx)^2."""
    return [f"{one}{one}{other}{other}", *[f"{one}{one}2"] * (one == other)]


_AXES = {"x": "u", "y": "v", "z": "w"}
_ALIASES = {
    "p": ["p", "pressure", "staticpressure", "ps", "pmean"],
    "frame": ["frame", "frameid", "framenumber", "time", "t", "timestep", "snapshot", "solutiontime", "positiont"],
    "track": [
        "track",
        "trackid",
        "tracknumber",
        "particle",
        "particleid",
        "partid",
        "id",
        "trajid",
        "trajectory",
        "trajectoryid",
    ],
    "sigma": ["sigma", "uncertainty"],
    "temperature": ["temperature", "temp"],
    "phase": ["phase", "phaseangle"],
    "samples": ["samples", "nsamples", "numsamples", "samplecount", "numberofsamples"],
}
for _index, (_axis, _speed) in enumerate(_AXES.items()):
    _ALIASES[_axis] = [
        *(
            form.format(_axis)
            for form in ("{}", "{}pos", "pos{}", "{}position", "position{}", "{}coordinate", "{}coord")
        ),
        f"points{_index}",
        f"world{_axis}",
    ]
    _ALIASES[_speed] = [
        *(
            form.format(_speed)
            for form in ("{}", "velocity{}", "{}velocity", "{}vel", "{}mean", "mean{}", "{}avg", "{}bar", "{}component")
        ),
        *(
            form.format(_axis)
            for form in ("v{}", "u{}", "vel{}", "velocity{}", "{}velocity", "velocityv{}", "averagev{}")
        ),
        *(form.format(_axis) for form in ("umean{}", "mean{}velocity", "{}seawatervelocity", "seawater{}velocity")),
        f"velocity{'ijk'[_index]}",
        f"velocity{_index}",
    ]
    _ALIASES[f"a{_axis}"] = [
        *(
            form.format(_axis)
            for form in ("a{}", "acc{}", "accel{}", "acceleration{}", "accelerationa{}", "{}acceleration")
        ),
        f"acceleration{_speed}",
    ]
    _ALIASES[f"f{_axis}"] = [f"bodyforce{_axis}"]
    _ALIASES[f"sigma_{_speed}"] = [
        f"sigma{_speed}",
        f"uncertainty{_speed}",
        f"uncertaintyv{_axis}",
        f"{_speed}uncertainty",
    ]
    _ALIASES[f"{_speed}_rms"] = [
        form.format(name, word)
        for name in (_speed, f"{_speed}prime", f"v{_axis}", f"u{_axis}", f"velocity{_axis}", f"velocity{_speed}")
        for word in ("rms", "std", "stdev", "stddev", "sd", "standarddeviation")
        for form in ("{0}{1}", "{1}{0}")
    ]
    _ALIASES[f"sigma_a{_axis}"] = [f"sigmaa{_axis}", f"uncertaintya{_axis}"]
    for _other_axis, _other_speed in list(_AXES.items())[_index:]:
        _speeds, _axes = _speed + _other_speed, _axis + _other_axis
        _ALIASES[_speeds] = [
            *(
                form.format(_speeds)
                for form in ("{}", "r{}", "re{}", "{}mean", "reynoldsstress{}", "restress{}", "cov{}")
            ),
            *(
                form.format(_axes)
                for form in ("r{}", "reynoldsstress{}", "reynoldsstressr{}", "restress{}", "uprime2mean{}")
            ),
            *(f"{_speed}{prime}{_other_speed}{prime}" for prime in ("p", "prime")),
            *(f"{_speeds}{word}" for word in ("bar", "avg", "stress", "cov")),
            f"mean{_speeds}",
            *_deviations(_speed, _other_speed),
            *_deviations(f"v{_axis}", f"v{_other_axis}"),
            *(
                [f"variance{_speed}", f"var{_speed}", f"{_speed}var", f"{_speed}variance", f"{_speed}prime2"]
                if _axis == _other_axis
                else [f"covariance{_speeds}"]
            ),
        ]

# Vectors and tensors whose components are numbered after a colon, as in ParaView's U:0.
_STACKS = {
    **dict.fromkeys(("points", "pos", "position", "positions", "xyz", "coordinates", "coords", "cellcenters"), "x y z"),
    **dict.fromkeys(("velocity", "velocities", "vel", "velocityvectors", "u", "v", "umean", "meanvelocity"), "u v w"),
    **dict.fromkeys(("acceleration", "accel", "acc"), "ax ay az"),
    "uprime2mean": "uu vv ww uv vw uw",
}

ROLES = tuple(_ALIASES)
_ROLE_OF = {alias: role for role, aliases in _ALIASES.items() for alias in aliases}


def split_label(label: str) -> tuple[str, str | None]:
    """`x [mm]`, `U(m/s)`, `X mm` and `u_m_s` all give a name and a unit."""
    label = label.strip().strip('"').strip()[:200]
    if match := _BRACKETED.fullmatch(label):
        name, unit = match[1], next(group for group in match.groups()[1:] if group is not None).strip()
        inner = _BRACKETED.fullmatch(name) or _TRAILING.fullmatch(name)  # Dantec repeats the unit: x (mm)[mm].
        if role_of(name) is None and role_of(label) is not None:  # The brackets belong to the name: Variance(U).
            return label, None
        return inner[1] if inner and not role_of(name) else name, unit if unit not in ("", "-", "1") else None
    if role_of(label) is None and (match := _TRAILING.fullmatch(label)):
        return match[1], match[2]
    return label, None


def key_of(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[^a-z0-9|]", "", name.lower())


def is_negated(name: str) -> bool:
    """Whether the name says that the column holds the negative of its quantity, as -<uv> does."""
    return _MINUS.match(name) is not None


def role_of(name: str) -> str | None:
    """What a column of this name holds, if the name is a known one."""
    if numbered := re.fullmatch(r"(.+):(\d)", name):
        return [*_STACKS.get(key_of(numbered[1]), "").split(), *[None] * 10][int(numbered[2])]
    if squared := re.fullmatch(r"\W*([uvw])['′]\W*[2²]\W*", name.lower()):
        return squared[1] * 2
    role = _ROLE_OF.get(key_of(_MINUS.sub("", name)))
    # A lone prime marks a fluctuation, which is not the velocity.
    return None if role in ("u", "v", "w") and name.rstrip().endswith(("'", "′")) else role
