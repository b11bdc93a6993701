"""Damage small valid files, and check that each is read or refused within a cap on time and memory.

    python -m tests.files.fuzzing --seeds 2000 [--first 0] [--only a.pdb] [--keep FOLDER]

Each input is named on standard output before it is read, so the last line names one that ends the process.
"""

import argparse
import io
import json
import random
import re
import resource
import signal
import struct
import sys
import tempfile
import warnings
from pathlib import Path

import h5py
import laspy
import lzf
import numpy as np
import psutil
from scipy.io import savemat

import emdlab

SECONDS, BYTES = 2.0, 2**30
"""The processor time for one input of at most about 100 kB, and the memory beyond what the imports took."""

ATOM = "ATOM      {0}  CA  ALA A   {0}      1{0}.104   6.134  -6.504  1.00  0.00           C\n"
PCD = "VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH 2\nHEIGHT 1\nPOINTS 2\nDATA {}\n"
PLY = (
    "ply\nformat {} 1.0\ncomment made up\nelement vertex 3\nproperty float x\nproperty float y\n"
    "property float z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"
)
CORNERS = "0 0 0\n1 0 0\n0 1 0.5\n"
SQUARE = [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]
SIDE = {"points": [[0, 1], [2, 3]], "weights": [1, 2]}
TEXTS = {
    "named.csv": '# survey\nid,name,x (mm),y (mm),mass\n1,"a, b",0.5,1.5,2\n2,c,2.5,3e1,1\n3,d,4,-5,1\n',
    "specimens.csv": "specimen;u;v\na;0,5;1\na;2;3\nb;4;5\nb;6;7,5\n",
    "bare.txt": "1 2 3\n4.5 5 6\n7 8 9\n",
    "histogram.tsv": "bin_left\tbin_right\tdensity\n0\t1\t0.5\n1\t3\t0.25\n",
    "grid.csv": "region,1990,2000\nnorth,4,0\nsouth,1,2\n",
    "times.csv": "when,count\n2024-01-05 23:45,2\n5 Jan 2024 11:45 PM,1\n",
    "scan.pts": "2\n1 2 3 9 9 9\n4 5 6 9 9 9\n",
    "plain.xyz": "2\nwater\nO 0.0 0.0 0.1\nH 0.0 0.7 -0.4\n",
    "extended.extxyz": '2\nLattice="1 0 0" Properties=species:S:1:pos:R:3\nO 0 0 0.1\nH 0 0.7 -0.4\n',
    "a.pdb": f"MODEL        1\n{ATOM.format(1)}{ATOM.format(2)}ENDMDL\nEND\n",
    "a.pqr": "ATOM 1 N MET 1 -1.250 -2.500 3.125 -0.3000 1.8240\n",
    "old.sdf": "one\n  tool 3D\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n"
    "    0.5000    1.0000    2.0000 C   0  0\nM  END\n$$$$\n",
    "new.mol": "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 COUNTS 1 0\nM  V30 BEGIN ATOM\n"
    "M  V30 1 C 1 2 -\nM  V30 3 0\nM  V30 END ATOM\nM  END\n",
    "a.tps": "LM=2\n1 2\n3 4\nCURVES=1\nPOINTS=1\n5 6\nID=a\nSCALE=0.5\n",
    "face.pts": "version: 1\nn_points: 2\n{\n1 2\n3 4\n}\n",
    "a.asc": "ncols 2\nnrows 2\nxllcorner 5\nyllcorner 9\ncellsize 10\nNODATA_value -9\n1 -9\n0 3\n",
    "a.obj": "# a face\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1/1 2/1 3/1 -1/1\n",
    "a.off": f"OFF\n3 1 0\n{CORNERS}3 0 1 2\n",
    "text.ply": PLY.format("ascii") + f"{CORNERS}3 0 1 2\n",
    "text.pcd": PCD.format("ascii") + "1 2 3\n4 5 6\n",
    "a.vtk": f"# vtk DataFile Version 3.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n{CORNERS}"
    "POLYGONS 1 4\n3 0 1 2\n",
    "a.wkt": "SRID=4326;POLYGON ((0 0, 1 0, 1 1, 0 0))\nGEOMETRYCOLLECTION(POLYGON ((2 2, 3 2, 3 3, 2 2)))\n",
    "a.geojson": json.dumps({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": SQUARE}}),
    "instance.json": json.dumps({"format": "emdlab-instance", "format_version": 1, "a": SIDE, "b": SIDE}),
}
OPTIONS = {"grid.csv": {"kind": "grid"}, "times.csv": {"period": 24}}
FILLERS = [
    b" ",
    b"\t",
    b"\n",
    b" \n",
    b"1",
    b"1 ",
    b"1.",
    b"1,",
    b"a",
    b"a ",
    b"(",
    b"[",
    b'"',
    b"#",
    b"-",
    b";",
]
NUMBERS = [b"0", b"-1", b"nan", b"-inf", b"1e308", b"1e-320", b"40000000", b"4294967295", b"9" * 30, b""]


def valid_files():
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0.5]], "<f4")
    las, npy, npz, mat, hdf5 = (io.BytesIO() for _ in range(5))
    cloud = laspy.LasData(laspy.LasHeader(point_format=3))
    cloud.xyz = points
    cloud.write(las)
    np.save(npy, points)
    np.savez(npz, points=points, weights=[1, 2, 3])
    savemat(mat, {"points": points}, format="4")
    with h5py.File(hdf5, "w", userblock_size=512) as file:
        file["points"] = points.T
    packed = lzf.compress(points[:2].T.tobytes(), 100)
    return {name: text.encode() for name, text in TEXTS.items()} | {
        "binary.ply": PLY.format("binary_little_endian").encode()
        + points.tobytes()
        + struct.pack("<B3i", 3, 0, 1, 2),
        "binary.pcd": PCD.format("binary").encode() + points[:2].tobytes(),
        "packed.pcd": PCD.format("binary_compressed").encode() + struct.pack("<II", len(packed), 24) + packed,
        "a.las": las.getvalue(),
        "a.npy": npy.getvalue(),
        "a.npz": npz.getvalue(),
        "old.mat": mat.getvalue(),
        "new.mat": b"MATLAB 7.3 MAT-file".ljust(512) + hdf5.getvalue()[512:],
    }


def damaged(data, rng):
    """One to three faults: a cut, wrong bytes, a false count, a repeated piece, or a long run."""
    for _ in range(rng.choice([1, 1, 2, 3])):
        start = rng.choice([0, *[rng.randrange(len(data) + 1)] * 9])
        end = min(len(data), start + rng.choice([1, 2, 4, 8, 20, 60]))
        numbers = list(re.finditer(rb"\d+", data[:2000]))
        match rng.randrange(7):
            case 0:
                end, new = rng.choice([end, len(data)]), b""
            case 1:
                new = rng.randbytes(end - start)
            case 2:
                end, new = start + 4, struct.pack("<I", rng.choice([0, 40_000_000, 2**31 - 1, 2**32 - 1]))
            case 3 if numbers:
                (start, end), new = rng.choice(numbers).span(), rng.choice(NUMBERS)
            case 4:
                new = data[start:end] * (30_000 // max(end - start, 1))
            case _:
                end, new = start, rng.choice(FILLERS) * rng.choice([3, 20_000])
        data = data[:start] + new + data[end:]
    return data


class TooSlow(BaseException):
    """No Exception, which a reader would turn into a refusal."""


def fault(path, options):
    """What went wrong, or None if the file is read or refused."""
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        emdlab.read(path, warn=len, **options)
    except emdlab.InputError as error:
        return "it ran out of memory" if "ran out of memory" in str(error) else None
    except (TooSlow, Exception) as error:
        return repr(error)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def give_up(_signal, frame):
    raise TooSlow(f"{frame.f_code.co_filename}:{frame.f_lineno}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="inputs for each valid file")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", nargs="+", help="the names of the valid files to start from")
    parser.add_argument("--keep", type=Path, help="a folder for the inputs that fail")
    arguments = parser.parse_args()
    files = {name: data for name, data in valid_files().items() if name in (arguments.only or [name])}
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGPROF, give_up)
    faults = 0
    with tempfile.TemporaryDirectory() as folder:
        for name, data in files.items():  # This also imports every reader, before the clock runs.
            Path(folder, name).write_bytes(data)
            emdlab.read(Path(folder, name), warn=len, **OPTIONS.get(name, {}))
        cap = psutil.Process().memory_info().vms + BYTES
        resource.setrlimit(resource.RLIMIT_AS, (cap, resource.getrlimit(resource.RLIMIT_AS)[1]))
        for seed in range(arguments.first, arguments.first + arguments.seeds):
            for name, data in files.items():
                print(name, seed, flush=True)
                # Without its extension, a file also meets the patterns that tell formats apart.
                path = Path(folder, name if seed % 4 else "unknown")
                path.write_bytes(damaged(data, random.Random(f"{name} {seed}")))
                if found := fault(path, OPTIONS.get(name, {})):
                    faults += 1
                    print(f"{name}, seed {seed}: {found}", file=sys.stderr)
                    if arguments.keep:
                        (arguments.keep / f"{seed}-{name}").write_bytes(path.read_bytes())
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
