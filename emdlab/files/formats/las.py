"""LAS and LAZ, through laspy."""

import numpy as np

from emdlab.files.meshes import Mesh, mesh_reading
from emdlab.files.records import check_count
from emdlab.files.source import Reading, Source, needs
from emdlab.limits import require_memory


def read(source: Source) -> Reading:
    contents = source.contents()
    if contents.getvalue()[:200].lstrip().startswith((b"~", b"#")):
        raise source.error("this is a well log, not a laser scan; export the curves as CSV")
    with needs("laspy", "scans").open(contents) as reader:
        count = reader.header.point_count
        source.check_extent(count, 3)
        require_memory(200 * count, "reading it", "thin it out first")
        if reader.header.are_points_compressed:
            needs("lazrs", "scans")
        cloud = reader.read()
    check_count(count, len(cloud.points), "point", None, source)
    fields = {name: np.asarray(cloud[name]) for name in cloud.point_format.dimension_names}
    return mesh_reading(Mesh(np.asarray(cloud.xyz), vertex_data=fields), source)
