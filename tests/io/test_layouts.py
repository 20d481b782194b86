"""Scales and layouts that a file hides or misstates, and inputs beyond the limits."""

import io
import struct
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import rbfp
from rbfp.case.model import load_case
from vectors import ARRAYS, POINTS, ROWS, VELOCITY, check, check_any_order, lines


def matlab(content):
    savemat(file := io.BytesIO(), content)
    return file.getvalue()


def cell_array(rows):
    cells = np.empty((len(rows), len(rows[0])), dtype=object)
    for position in np.ndindex(cells.shape):
        cells[position] = rows[position[0]][position[1]]
    return cells


@pytest.mark.parametrize(("label", "factor", "speed"), [("m/frame", 0.5, 1), ("m/s", 5e-5, 100), ("m/s", 0.5, 1)])
def test_the_factors_of_pivlab_outrank_its_labels(read, label, factor, speed):
    head = f"# PIVlab, conversion factor xy (px -> m): 5e-05, conversion factor uv (px/frame -> m/s): {factor}\n"
    text = f'{head}# x [m] y [m] u [{label}] v [{label}]\nVARIABLES = "x", "y", "u", "v"\nZONE I=6\n{lines(ROWS)}'
    check(read(text, frame_interval=0.01), velocity=speed * VELOCITY)


@pytest.mark.parametrize("nested", [False, True])
def test_a_pivlab_session_has_offsets_and_its_mean_is_no_frame(read, nested):
    results = cell_array([[ARRAYS[name]] * 3 for name in "xyuv"] + [[np.ones((2, 3))] * 3])
    session = {"resultslist": results, "ismean": [0, 0, 1], "calxy": 0.1, "calu": 2.0, "calv": -2.0}
    session |= {"offset_x_true": 0.3, "offset_y_true": 0.2, "size_of_the_image": [20, 30]}
    content = matlab({"pivlab_data": session} if nested else session)
    assert read(content).frame.max() == 1
    check(read(content, frame=1), POINTS * [0.1, -0.1] + [-0.3, 1.8], VELOCITY * [2, -2])


def test_an_unmarked_mean_is_no_frame(read):
    frames = {
        name: [own * (1 if name in "xy" else fraction) for fraction in (1, 2, 6, 3)] for name, own in ARRAYS.items()
    }
    content = {name + "_original" * (name in "uv"): cell_array([own]) for name, own in frames.items()}
    assert read(matlab(content)).frame.max() == 2


@pytest.mark.parametrize(
    "zone",
    [
        "ZONE I=3, J=2\n" + lines(ROWS.T.reshape(6, 4)),
        "ZONE I=3, J=2\n" + lines(ROWS.T.reshape(8, 3)),
        "ZONE I=3, J=2\n" + lines(ROWS.reshape(12, 2)),
        'ZONE T="2\\" pipe", I=3, J=2, DATAPACKING=BLOCK\nAUXDATA a="b"\n' + lines(ROWS.T),
        'ZONE T="C:\\runs\\", I=3, J=2, F=POINT\n' + lines(ROWS),
        "ZONE I=6, J=2, F=FEPOINT\n" + lines(ROWS) + "1 2 4 3\n3 4 6 5\n",
    ],
)
def test_tecplot_zones(read, zone):
    check(read('VARIABLES = "x", "y", "u", "v"\n' + zone))


@pytest.mark.parametrize(
    "text",
    [
        "n,x,y,u,v\n" + lines(np.c_[range(6), ROWS], ",") + "Average,1,2,3,4\nStd. dev.,1,1,1,1\n",
        "x,y,u,v\n" + lines(ROWS, ",") + "Mean,10,3,4\n",
        "Points_0,Points_1,U_0,U_1,U_Magnitude\n" + lines(np.c_[ROWS, range(6)], ","),
        "x-coordinate y-coordinate x-coordinate y-coordinate x-velocity y-velocity\n" + lines(np.c_[POINTS, ROWS]),
        "WorldX WorldY u v\n" + lines(ROWS),
        "# flag: 0=Disabled, 3=ValidData\nx y u v flag valid\n" + lines(np.c_[ROWS, [3] * 6, [0.5] * 6]),
    ],
)
def test_tables(read, text):
    check(read(text))


def test_a_score_is_no_flag(read):
    rows = np.random.default_rng(0).uniform(size=(20, 5))
    assert not read("x y u v quality\n" + lines(rows)).warnings


def test_a_struct_for_each_track(read):
    own = [(n + 0.5 * np.arange(4 + n), np.full(4 + n, n**2.0), np.arange(4.0 + n)) for n in range(3)]
    data = read(matlab({"tracks": np.array(own, [(name, object) for name in ("x", "y", "frame")])}), frame_interval=0.1)
    np.testing.assert_allclose(data.velocity, np.tile([5, 0], (15, 1)), atol=1e-6)


def test_a_tilted_plane_is_planar(read):
    axes = np.array([[0.8, 0, 0.6], [0, 1, 0]])
    check(read("x y z u v w\n" + lines(np.c_[POINTS @ axes, VELOCITY @ axes])))


@pytest.mark.parametrize("name", ["mask", "segmentation"])
def test_a_vessel_has_its_mask_in_an_array_of_its_own(read, name):
    x, y, z = np.meshgrid(*[np.linspace(-1, 1, 14)] * 3, indexing="ij")
    inside = y**2 + z**2 < 0.6
    noise = np.random.default_rng(0).uniform(-1, 1, (3, 2, *x.shape))
    u, v, w = np.where(inside, np.array([1 - y**2 - z**2, 0 * x, 0 * x])[:, None], noise)
    np.savez(file := io.BytesIO(), x=x, y=y, z=z, u=u, v=v, w=w, **{name: inside})
    data = read(file.getvalue())
    assert len(data.points) == 2 * inside.sum() and not data.velocity[:, 1:].any()


def workbook(sheets):
    head = '<o:document-content xmlns:o="urn:oasis:names:tc:opendocument:xmlns:office:1.0">'
    tables = "".join(f'<table:table table:name="{name}">{rows}</table:table>' for name, rows in sheets.items())
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"{head}{tables}</o:document-content>")
    return file.getvalue()


def sheet(matrix, rows="", columns=""):
    cell = '<table:table-cell office:value-type="float" office:value="{}" ' + columns + "/>"
    return "".join(f"<table:table-row {rows}>{''.join(map(cell.format, row))}</table:table-row>" for row in matrix)


def test_a_sheet_for_each_component(read):
    check(read(workbook({name: sheet(matrix) for name, matrix in ARRAYS.items()})))


LEGACY = "# vtk DataFile Version 4.2\nrun\n{}\nDATASET STRUCTURED_POINTS\n{}ORIGIN -0.5 10.25 0\nPOINT_DATA 6\n"
VECTORS = np.pad(VELOCITY, [(0, 0), (0, 1)])


def test_legacy_vtk_with_text_bits_names_and_an_extent(read):
    head = "FIELD FieldData 1\nnote 1 2 string\n{}\nEXTENT 1 3 0 1 0 0\n"
    text = LEGACY.format("ASCII", head.format("\nrun%201\n")) + "VECTORS U double\n" + lines(VECTORS)
    text += "METADATA\nCOMPONENT_NAMES\n\nacross\n\n\nSCALARS ok bit\nLOOKUP_TABLE default\n1 1 1 1 1 1\n"
    check_any_order(read(text))
    before, after = LEGACY.format("BINARY", head).encode().split(b"{}")
    arrays = b"SCALARS valid bit\nLOOKUP_TABLE default\n\xfc\nFIELD f 1\nk 1 6 signed_char\n\n\n\n\n\n\n\n"
    vectors = b"VECTORS U double\n" + VECTORS.astype(">f8").tobytes()
    check_any_order(read(before + b"\xc0\xc3a\nb" + after + arrays + vectors))


def test_cells_of_every_kind_have_their_centres(read):
    corners = lines(3 * np.indices((2, 2, 2)).reshape(3, -1).T)
    faces = "4 3 0 1 2 3 0 1 4 3 0 2 4 3 1 2 4"
    text = f"# vtk DataFile Version 4.2\nrun\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 8 float\n{corners}"
    text += f"CELLS 2 21\n17 {faces}\n2 6 7\nCELL_TYPES 2\n42 3\nCELL_DATA 2\nVECTORS U float\n1 2 3 4 5 6\n"
    np.testing.assert_allclose(read(text).points, [[0.75] * 3, [3, 3, 1.5]])

    def array(name, values, width=1):
        return f'<DataArray type="Float32" Name="{name}" NumberOfComponents="{width}">{values}</DataArray>'

    parts = {"Polys": "0 1 2", "Lines": "6 7", "Verts": "4"}
    cells = "".join(
        f"<{k}>{array('connectivity', v)}{array('offsets', len(v.split()))}</{k}>" for k, v in parts.items()
    )
    piece = f"<Points>{array('p', corners, 3)}</Points>{cells}<CellData>{array('U', '1 2 3 ' * 3, 3)}</CellData>"
    found = read(f'<VTKFile type="PolyData"><PolyData><Piece>{piece}</Piece></PolyData></VTKFile>')
    np.testing.assert_allclose(found.points, [[3, 0, 0], [3, 3, 1.5], [0, 1, 1]])


def nested_cells(depth):
    body = b""
    for _ in range(depth):
        inner = struct.pack("<10I", 6, 8, 1, 0, 5, 8, 1, 1, 1, 0) + body
        body = struct.pack("<2I", 14, len(inner)) + inner
    return matlab({})[:128] + body


def nested_groups():
    with h5py.File(file := io.BytesIO(), "w") as content:
        content["a/" * 40 + "u"] = np.ones((3, 3))
    return file.getvalue()


def image(extent, count):
    return '<VTKFile type="ImageData"><ImageData>' + f'<Piece Extent="{extent}"/>' * count + "</ImageData></VTKFile>"


@pytest.mark.parametrize(
    "make",
    [
        lambda: workbook(
            {"a": sheet([[1]], 'table:number-rows-repeated="1000000"', 'table:number-columns-repeated="90"')}
        ),
        lambda: nested_cells(40),
        nested_groups,
        lambda: "VARIABLES = x y u v\n" + "ZONE I=1\n1 2 3 4\n" * 50_001,
        lambda: (
            "VARIABLES = x y u v\nZONE I=1000000, F=BLOCK\n4000000*1\n"
            + "ZONE I=1000000, VARSHARELIST=([1-4]=1)\n" * 99
        ),
        lambda: image("0 1 0 1 0 0", 50_001),
        lambda: image("0 99 0 99 0 99", 100),
    ],
)
def test_oversized_input_is_refused(read, make):
    with pytest.raises(rbfp.InputError, match="limit"):
        read(make())


@pytest.mark.parametrize(
    "text",
    [
        "gravity: " + "[" * 5000 + "]" * 5000,
        "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
    ],
    ids=["nests", "aliases"],
)
def test_an_oversized_case_is_refused(folder, text):
    (folder / "case.yaml").write_text(text)
    with pytest.raises(rbfp.InputError, match="limit"):
        load_case(folder / "case.yaml", {})


def test_stresses_named_as_products_of_deviations(read):
    header = "x[mm], y[mm], Vx[m/s], Vy[m/s], (vx-Vx)(vy-Vy)[m^2/s^2], (vx-Vx)^2[m^2/s^2], (vy-Vy)^2[m^2/s^2]\n"
    rows = "".join(f"{x}, {y}, 1.5, 0.5, -0.1, 0.4, 0.2\n" for x in range(4) for y in range(4))
    np.testing.assert_allclose(read(header + rows).reynolds_stress[0], [[0.4, -0.1], [-0.1, 0.2]])


def test_a_stack_of_four_grids_is_positions_and_velocities(tmp_path):
    x, y = np.meshgrid(np.arange(5.0), np.arange(4.0))
    np.save(tmp_path / "pair.npy", [x, y, 2 * x + 1, -2 * y])
    data = rbfp.read(tmp_path / "pair.npy", length_unit="m", velocity_unit="m/s")
    np.testing.assert_allclose(data.velocity, data.points * [2, -2] + [1, 0])
    np.save(tmp_path / "pair.npy", [x, y])
    with pytest.raises(rbfp.InputError, match=r"shape \(2, 4, 5\)"):
        rbfp.read(tmp_path / "pair.npy")
