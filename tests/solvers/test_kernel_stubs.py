"""The kernel's .pyi files say what its .pyx files define. mypy trusts them, and cannot check them."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

KERNEL = Path(__file__).resolve().parents[2] / "core_ext/railexpress_core"
ARRAYS = {"int32_t": "Ints", "int64_t": "Longs", "double": "Floats", "float": "Singles", "uint8_t": "Flags"}
SCALARS = {"double": "float", "bint": "bool"}
SCALARS |= dict.fromkeys(("int", "int32_t", "int64_t", "uint64_t", "size_t", "Py_ssize_t"), "int")


def defined(source):
    """For each function that Python can call, each parameter's name, type (or None) and optionality."""
    functions, owner = {}, ""
    source = re.sub(r'""".*?"""|#[^\n]*', "", source, flags=re.S)
    for match in re.finditer(r"^cdef class (\w+)|^( *)def (\w+)\((.*?)\):", source, re.M | re.S):
        owner = match[1] or owner
        if match[3]:
            parameters = re.sub(r"\[.*?\]", "[]", match[4]).replace("const ", "").split(",")
            functions[owner if match[2] else "", match[3]] = [parameter(p) for p in parameters if p.strip()]
    return functions


def parameter(text):
    *kind, name = text.partition("=")[0].split()
    if kind and kind[0].endswith("[]"):
        kind = [ARRAYS[kind[0].removesuffix("[]")]]
    return name, SCALARS.get(kind[0], kind[0]) if kind else None, "=" in text


def declared(stub):
    functions = {}
    for owner in [stub, *(node for node in stub.body if isinstance(node, ast.ClassDef))]:
        for node in (each for each in owner.body if isinstance(each, ast.FunctionDef)):
            given = node.args
            defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
            star = [(ast.arg("*", None), None)] if given.kwonlyargs else []
            keywords = zip(given.kwonlyargs, given.kw_defaults, strict=True)
            functions[getattr(owner, "name", ""), node.name] = [
                (
                    each.arg,
                    each.annotation and re.match(r"\w+", ast.unparse(each.annotation))[0],
                    bool(default),
                )
                for each, default in [*zip(given.args, defaults, strict=True), *star, *keywords]
            ]
    return functions


def differences(source, stub):
    """A class that the stub leaves out is used by other kernel modules alone."""
    stated = declared(ast.parse(stub))
    real = {key: each for key, each in defined(source).items() if key[0] in {"", *(c for c, _ in stated)}}

    def agree(key):
        return len(real[key]) == len(stated[key]) and all(
            (name, kind or said[1], optional) == said
            for (name, kind, optional), said in zip(real[key], stated[key], strict=True)
        )

    return sorted(key for key in {*real, *stated} if not (key in real and key in stated and agree(key)))


@pytest.mark.parametrize("source", sorted(KERNEL.rglob("*.pyx")), ids=lambda file: file.stem)
def test_a_stub_has_its_modules_functions_and_only_names_that_exist(source):
    stub = source.with_suffix(".pyi").read_text(encoding="utf-8")
    assert differences(source.read_text(encoding="utf-8"), stub) == []
    tree = ast.parse(stub)
    module = import_module(".".join(source.relative_to(KERNEL.parent).with_suffix("").parts))
    for owner in [tree, *(node for node in tree.body if isinstance(node, ast.ClassDef))]:
        real = module if owner is tree else getattr(module, owner.name)
        attributes = [node.target.id for node in owner.body if isinstance(node, ast.AnnAssign)]
        assert [name for name in attributes if not hasattr(real, name)] == []


@pytest.mark.parametrize(
    "wrong",
    [
        "def f(a: Longs, *, b: int = 0) -> None: ...",
        "def f(c: Ints, *, b: int = 0) -> None: ...",
        "def f(a: Ints, b: int = 0) -> None: ...",
        "def f(a: Ints, *, b: int) -> None: ...",
        "",
    ],
)
def test_a_wrong_type_name_kind_or_default_is_noticed(wrong):
    source = "def f(const int32_t[:, ::1] a,  # IN\n      *, size_t b=0):\n    pass"
    assert differences(source, "def f(a: Ints, *, b: int = 0) -> None: ...") == []
    assert differences(source, wrong) == [("", "f")]
