"""LAS and LAZ, through laspy."""

import struct

import numpy as np

from emdlab.files.meshes import Mesh, mesh_reading
from emdlab.files.records import check_count
from emdlab.files.source import Reading, Source, counted, needs
from emdlab.limits import require_memory

_RECORD_HEADER = 54
"""The least size of a variable-length record, in bytes."""


def read(source: Source) -> Reading:
    contents = source.contents()
    if contents.getvalue()[:200].lstrip().startswith((b"~", b"#")):
        raise source.error("this is a well log, not a laser scan; export the curves as CSV")
    _check_header(contents.getvalue(), source)
    with needs("laspy", "scans").open(contents, read_evlrs=False) as reader:
        count = reader.header.point_count
        source.check_extent(count, 3)
        require_memory((200 + reader.header.point_format.size) * count, "reading it", "thin it out first")
        if reader.header.are_points_compressed:
            needs("lazrs", "scans")
        cloud = reader.read_points(count)
    check_count(count, len(cloud), "point", None, source)
    kept = ~np.asarray(cloud["withheld"], bool)  # The specification treats withheld points as deleted.
    if not kept.all():
        source.note(f"passed over {counted(int((~kept).sum()), 'point')} marked as withheld")
    fields = {name: np.asarray(cloud[name])[kept] for name in cloud.point_format.dimension_names}
    points = np.column_stack([cloud.x, cloud.y, cloud.z])
    return mesh_reading(Mesh(points[kept], vertex_data=fields), source)


def _check_header(data: bytes, source: Source) -> None:
    """laspy goes through as many variable-length records as the header announces, whatever the file holds."""
    header_size, first_point, records = struct.unpack_from("<HII", data, 94)
    if not header_size + _RECORD_HEADER * records <= first_point <= len(data):
        raise source.error(
            f"its header announces {counted(records, 'variable-length record')} and points from byte "
            f"{first_point:,}, which do not fit in its {len(data):,} bytes; copy or export it again"
        )
