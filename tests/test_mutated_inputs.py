"""Each parser that we wrote gives a right result or a clear InputError, whatever its input has become.

GEOPY_MUTATIONS=100000 makes a long run. With ``-s`` it shows how many inputs were read and refused.
"""

import html
import io
import math
import os
import random
import re
import tomllib
import warnings
import zipfile
from collections import Counter
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest
from case_samples import DATA, DROP, toml_text
from mutations import capped, mutated
from scipy.io import loadmat, savemat

import geopy as gp
from geopy.extend import read_text
from geopy.geo import refinement
from geopy.geo.files import load_contents
from geopy_cli._checkpoint import Checkpoint
from geopy_cli._history import Columns
from geopy_cli._limits import require_few_steps
from geopy_cli._settings import about, checked, overridden
from geopy_cli._toml import parse
from geopy_multipatch import MultipatchGeometry

COUNT = int(os.environ.get("GEOPY_MUTATIONS", 300))
LONGEST_MESSAGE = 1000  # characters, with a path among them


class Formulas:
    """The truth is Python's own value of the text."""

    samples = (
        b"tanh((0.25 - sqrt(0.6*(x - 0.2)**2 + 1.8*(y - 0.3)**2))/0.06)",
        b"where(0 < x <= y, -x**3, 2**-y) + max(x, y, 0.5) / hypot(x, 1)",
        b"x*log(x) + atan2(y, x)  # a comment\n - abs(1e-3 - y) * e",
        b"0.3*cos(pi*x) - -y/2/x",
    )
    words = ("x", "y", "z", "pi", "**", "/", "<", "==", "^", "sin", "min", "exp(", " if ", "1j", "0x1", "1_0")

    def __init__(self, folder):
        self.names = vars(math) | {"ln": math.log, "where": lambda test, a, b: a if test else b}

    def mutant(self, rng):
        return mutated(rng.choice(self.samples), self.words, rng).decode(errors="surrogateescape")

    def read(self, text):
        formula = gp.Formula(text, ("x", "y"))
        formula.derivative("x")
        return formula(0.37, 0.81)

    def verify(self, text, value):
        code = " ".join(" ".join(line.partition("#")[0] for line in text.splitlines()).split())
        code = code.replace("−", "-")
        try:
            exact, nearby = (
                float(eval(code, self.names | {"x": 0.37 * shift, "y": 0.81 / shift}))
                for shift in (1, 1 + 1e-14)
            )
        except (ArithmeticError, ValueError, TypeError, RecursionError):
            return  # Python has no real value here
        if math.isclose(exact, nearby, rel_tol=1e-10):  # or else round-off decides the value
            assert math.isclose(value, exact, rel_tol=1e-8, abs_tol=1e-12)


class Files:
    """A parser that reads its ``samples`` from a file."""

    def __init__(self, folder):
        self.file = folder / "mutant"

    def mutant(self, rng):
        return mutated(rng.choice(self.samples), self.words, rng)

    def written(self, data):
        self.file.unlink(missing_ok=True)  # some file systems flush a file that is overwritten
        self.file.write_bytes(data)
        return self.file


class CaseFiles(Files):
    """All that is checked before a geometry is built. Each value must arrive as TOML states it."""

    text = toml_text(DROP) + "times = [0.001, 0.003]  # 90°\n[boundary.contact_angle]\n1 = 60\n"
    samples = (text.encode(), text.replace("\n", "\r\n").encode("cp1252"), text.encode("utf-8-sig"))
    words = (
        "true",
        "[1, 2]",
        "{a = 1}",
        "1979-05-27",
        "07:32:00",
        '"""',
        "a.b",
        "[[time]]",
        "0xff",
        "\\u0000",
    )

    def read(self, data):
        text = read_text(self.written(data))
        with about("the case"):
            settings = checked(overridden(parse(text), {}))
            require_few_steps(settings)
            Columns.of(settings, gp.geo.square())
        return settings

    def verify(self, data, settings):
        for table, entries in tomllib.loads(read_text(self.file)).items():
            for name, stated in entries.items():
                assert self.means(stated, settings[f"{table}.{name}"])

    def means(self, stated, value):
        if isinstance(stated, dict):
            return list(stated) == list(value) and all(self.means(stated[key], value[key]) for key in stated)
        if isinstance(stated, list):
            return value in (stated, sorted(set(map(float, stated))))
        return value in (stated, repr(stated)) or float(value) == float(stated)  # a number may be a formula


class GeometryFiles(Files):
    """Clamping changes the control points, so ``clamped`` says that they need not stand in the file."""

    def read(self, data):
        with mock.patch.object(refinement, "clamp", wraps=refinement.clamp) as clamp:
            patches = load_contents(self.written(data)).patches
        self.clamped = clamp.called
        for patch in patches:
            assert np.isfinite(patch.points).all() and (patch.weights > 0).all()
            assert all((np.diff(knots) >= 0).all() for knots in patch.knots)
        return patches


class Geometries(GeometryFiles):
    """The weights and the weighted points of each patch must stand in the file, in their order."""

    words = ("PATCH", "4", "1 1", "0.0", "1.0", "1D0", "1-300", "1e-300", "v.0.7", "0.25")

    def __init__(self, folder):
        super().__init__(folder)
        gp.geo_save(gp.geo.ring(), folder / "ring.txt")
        gp.geo_save(gp.geo.ring(), folder / "ring.mat")
        savemat(folder / "packed.mat", {"geo": loadmat(folder / "ring.mat")["geo"]}, do_compression=True)
        ring = (folder / "ring.txt").read_text()
        undated = b"MATLAB 5.0".ljust(116)  # the header holds the time of writing
        self.samples = (
            ring.encode(),
            ring.replace("\n", "\r\n").encode("utf-16"),
            ring.partition("\n")[2].encode(),  # without its version
            (DATA / "three_patch_bilinear.txt").read_bytes(),
            *(undated + (folder / name).read_bytes()[116:] for name in ("ring.mat", "packed.mat")),
        )

    def verify(self, data, patches):
        for patch in [] if self.clamped else patches:
            weights = patch.weights.ravel(order="F")
            rows = [*patch.points.reshape(-1, patch.rdim, order="F").T * weights, weights]
            stated = self.rows_of_matlab(data) if data[126:128] == b"IM" else self.rows_of_text()
            stated = np.array([row for row in stated if len(row) == len(weights)])
            for row in rows:
                assert (abs(stated - row) <= 1e-12 * abs(row) + 1e-300).all(axis=1).any()

    def rows_of_text(self):
        for line in read_text(self.file).replace("−", "-").split("\n"):
            numbers = re.sub(r"(?i)(?<=[\d.])([dq]|(?=[-+]))", "e", line.partition("#")[0])  # as in Fortran
            try:
                yield [float(word) for word in numbers.split()]
            except ValueError:
                continue

    def rows_of_matlab(self, data):
        """SciPy's reader may crash on a damaged file, so the numbers are sought by their place."""
        if data[128] == 15:  # compressed, with a checksum
            data = self.samples[-2]
        tag = re.search(rb"(?s)([\x09\x0c\x0d])\0\0\0\xc0\0\0\0(.{192})", data)  # 4 × 6 numbers of 8 bytes
        return np.frombuffer(tag[2], {9: "<f8", 12: "<i8", 13: "<u8"}[tag[1][0]]).reshape(6, 4).T


class GismoFiles(GeometryFiles):
    """The control points and the weights of each patch must stand in the file, in their order."""

    words = (
        *("<!--", "-->", "<a/>", "&amp;", "&#49;", "&a;", "<![CDATA[1]]>", "<!DOCTYPE xml>", "<?xml?>"),
        *("Geometry", "Nurbs", "TensorBSpline3", "THBSpline2", "weights", "id_index", "4", "0.25", "1e-300"),
    )

    def __init__(self, folder):
        super().__init__(folder)
        rings = MultipatchGeometry([gp.geo.ring(1, 2), gp.geo.ring(2, 3)], boundary_names={"inner": 1})
        cubes = MultipatchGeometry([gp.geo.cube(), gp.geo.cube().translated([1, 0, 0])], subdomains=[[1]])
        self.samples = []
        for geometry in (gp.geo.arc(), rings, cubes):
            gp.geo_save(geometry, folder / "sample.xml")
            self.samples.append((folder / "sample.xml").read_bytes())
        self.samples.append(self.samples[1].decode().replace("\n", "\r\n").encode("utf-16"))

    def verify(self, data, patches):
        for patch in [] if self.clamped else patches:
            points = patch.points.reshape(-1, patch.rdim, order="F")
            stated = [
                row.reshape(len(points), -1) for row in self.rows("coefs") if row.size % len(points) == 0
            ]
            assert any(np.array_equal(rows[:, : patch.rdim], points) for rows in stated)
            if patch.rational:
                assert any(np.array_equal(row, patch.weights.ravel("F")) for row in self.rows("weights"))

    def rows(self, tag):
        text = read_text(self.file).replace("−", "-")
        text = re.sub(r"(?s)<!--.*?-->|<\?xml[^<>]*>", " ", text).replace("<![CDATA[1]]>", "1")
        for content in re.findall(f"<{tag}\\b[^>]*>([^<]*)", text):
            numbers = re.sub(r"(?i)(?<=[\d.])([dq]|(?=[-+]))", "e", html.unescape(content))  # as in Fortran
            with suppress(ValueError):
                yield np.array(numbers.split(), float)


class Checkpoints(Files):
    """What is read must be what was saved. Some are zipped anew, so that the archive's own sums are right."""

    words = ("<i8", ">f8", "<f4", "|O", ">", "i", "True", "(9999999999,)", "1,", "PK")

    def __init__(self, folder):
        super().__init__(folder)
        paths = [DATA / "checkpoints" / f"format_{name}.npz" for name in ("1_hierarchical", "1_periodic")]
        paths.append(DATA / "checkpoints" / "format_2_l_shape.npz")
        self.originals = {path.read_bytes(): Checkpoint.read(path) for path in paths}
        self.members = {}
        for data in self.originals:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                self.members[data] = {name: archive.read(name) for name in archive.namelist()}

    def mutant(self, rng):
        data = rng.choice(list(self.originals))
        self.original = self.originals[data]
        if rng.random() < 0.75:
            return mutated(data, self.words, rng)

        members = dict(self.members[data])
        victim = rng.choice(list(members))
        head, rest = members[victim][:72], members[victim][72:]  # the head has the type and the shape
        members[victim] = mutated(head, self.words, rng) + rest
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content)
        return file.getvalue()

    def read(self, data):
        return Checkpoint.read(self.written(data))

    def verify(self, data, saved):
        assert saved.header == self.original.header
        assert saved.arrays.keys() == self.original.arrays.keys()
        for name, array in self.original.arrays.items():
            assert np.array_equal(saved.arrays[name], array)


def outcome_of(parser, mutant):
    with capped(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as that of a stale version
        warnings.simplefilter("error", RuntimeWarning)
        try:
            result = parser.read(mutant)
        except gp.InputError as error:
            assert 0 < len(str(error)) < LONGEST_MESSAGE and "\n" not in str(error), "the message is unclear"
            return "refused"
        warnings.simplefilter("ignore")
        parser.verify(mutant, result)
        return "read"


@pytest.mark.parametrize("kind", [Formulas, CaseFiles, Geometries, GismoFiles, Checkpoints])
def test_a_mutant_is_read_rightly_or_refused(kind, tmp_path):
    parser = kind(tmp_path)
    outcomes = Counter()
    faults = {}
    for seed in range(COUNT):
        mutant = parser.mutant(random.Random(seed))
        try:
            outcomes[outcome_of(parser, mutant)] += 1
        except Exception as error:  # a long run is to show all of them
            faults[seed] = repr(error)[:200]
    print(kind.__name__, dict(outcomes), len(faults), "faults", *faults.items(), sep="\n")
    assert not faults
    assert outcomes["read"] and outcomes["refused"]
