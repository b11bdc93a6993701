"""Imports go one way: down the list of layers, and never in a circle of modules."""

import ast
import graphlib
from pathlib import Path

import emdlab

PACKAGE = Path(emdlab.__file__).parent
LAYERS = [
    {"version", "digits", "linking", "frame_reader", "errors", "choices", "progress"},
    {"cache_folder", "kernel_key", "replacing"},
    {"kernel_cache", "limits"},
    {"compiled", "threads", "claims"},
    {"geometry"},
    {"results"},
    {"transport", "files"},
    {"alignment", "continuous", "circle"},
    {"distances"},
    {"measuring"},
    {"clustered", "collection", "proof"},
    {"lab"},
    {"findings"},
    {"report"},
    {"cli"},
    {"__main__"},
]
"""Lowest first. A part may import only from itself and from the layers before its own."""
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}
MATHEMATICS = {"geometry", "results", "transport", "alignment", "continuous", "circle", "distances", "proof"}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"}


def statements(node):
    """Everything that can run, in functions too. Blocks for the type checker never do."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield child
            yield from statements(child)


def imported_by(path):
    for node in statements(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in MODULES else node.module
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "emdlab":
            yield f"emdlab.{emdlab._HOMES.get(node.attr)}"  # `emdlab.align` imports its home on first use.


IMPORTS = {name: {*imported_by(path)} for name, path in MODULES.items()}
OWN_IMPORTS = {name: imported & MODULES.keys() for name, imported in IMPORTS.items()}


def part(module):
    return module.split(".")[1]


def test_no_part_imports_from_its_own_layer_or_above():
    upward = [
        (module, other)
        for module, imported in OWN_IMPORTS.items()
        for other in imported
        if part(other) != part(module) and HEIGHT[part(other)] >= HEIGHT[part(module)]
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    assert len([*graphlib.TopologicalSorter(OWN_IMPORTS).static_order()]) == len(MODULES)


def test_the_mathematics_imports_neither_the_readers_nor_the_libraries_of_the_lab():
    banned = ("emdlab.files", "hydra", "omegaconf", "pandas", "matplotlib")
    found = [
        (module, other)
        for module, imported in IMPORTS.items()
        for other in imported
        if part(module) in MATHEMATICS and other.startswith(banned)
    ]
    assert found == []
