"""The cache never gives an old build, and never builds what it has."""

import os
import subprocess
import time

import pytest

from ncpemu.run.toolchain import cache_key
from ncpemu.run.toolchain.compiler import BuildError, Compiler, MissingHeader, Unit
from tests.support import tool


class Project:
    """Preprocessing shows what a build would be made of, and is quick."""

    def __init__(self, folder):
        self.folder, self.flags, self.source = folder, [], folder / "src/main.c"
        self.searched = [f"-I{folder / name}" for name in ("first", "second")]

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(text.encode())

    def compiled(self):
        unit = Unit([tool("gcc"), "-E", "-P", "-xc", *self.searched, *self.flags], self.source)
        return Compiler(self.folder, print, lambda: None).compile([unit])[0]

    def value(self):
        return self.compiled().path.read_text().split()[-1]


@pytest.fixture
def project(tmp_path):
    made = Project(tmp_path)
    made.write("src/main.c", '#include "level.h"\nLEVEL\n')
    made.write("second/level.h", "#define LEVEL 1\n")
    assert made.value() == "1"
    return made


def test_nothing_is_built_twice(project, monkeypatch):
    first = project.compiled()
    project.write("src/notes.h", "never included")
    monkeypatch.setattr(subprocess, "run", None)
    assert project.compiled() == first


def test_an_edited_header_even_with_its_old_time(project):
    header = project.folder / "second/level.h"
    before = header.stat()
    header.write_text("#define LEVEL 2\n")
    os.utime(header, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert project.value() == "2"


def test_an_edited_source_and_a_new_flag(project):
    project.write("src/main.c", '#include "level.h"\nOTHER\n')
    assert project.value() == "OTHER"
    project.flags = ["-DOTHER=4"]
    assert project.value() == "4"


@pytest.mark.parametrize("place", ["src", "first"])
def test_a_new_header_that_shadows_another(project, place):
    project.write(f"{place}/level.h", "#define LEVEL 3\n")
    assert project.value() == "3"
    (project.folder / place / "level.h").unlink()
    assert project.value() == "1"


def test_a_new_header_that_shadows_the_systems(project):
    project.write("src/main.c", "#include <ctype.h>\n__WORDSIZE\n")
    assert project.value() == "64"
    project.write(
        "first/features.h", "#include_next <features.h>\n#define __WORDSIZE 7\n#warning own\n"
    )
    assert any("own" in each for each in project.compiled().warnings)


@pytest.mark.parametrize(
    "name", ["own.h", "deep/own.h", "../first/own.h", "./own.h", "{}/first/own.h"]
)
@pytest.mark.parametrize("start", ["#if", "\ufeff  #if", "#if \\\n", "#if \\\r\n"])
def test_a_new_header_that_was_asked_for(project, name, start):
    name = name.format(project.folder)
    project.write("src/main.c", f'{start} __has_include("{name}")\nyes\n#else\nno\n#endif\n')
    assert project.value() == "no"
    project.write(os.path.normpath(os.path.join("first", name)), "")
    assert project.value() == "yes"


def test_a_header_that_only_a_flag_or_a_text_names(project):
    project.source, project.flags = (
        "#if __has_include(A) || __has_include(<b.h>)\nyes\n#endif\n",
        [],
    )
    project.source, project.flags = f"no\n{project.source}", ['-DA="a.h"']
    for name in ("a.h", "b.h"):
        assert project.value() == "no"
        project.write(f"first/{name}", "")
        assert project.value() == "yes"
        (project.folder / "first" / name).unlink()


@pytest.mark.parametrize("variable", ["CPATH", "C_INCLUDE_PATH"])
def test_folders_of_the_environment(project, monkeypatch, variable):
    project.searched = []
    monkeypatch.setenv(variable, str(project.folder / "second"))
    assert project.value() == "1"
    monkeypatch.setenv(variable, f"{project.folder / 'first'}:{project.folder / 'second'}")
    assert project.value() == "1"
    project.write("first/level.h", "#define LEVEL 5\n")
    assert project.value() == "5"


def test_the_key_has_the_compiler_the_source_and_the_folder(tmp_path, monkeypatch):
    compiler = tmp_path / "cc"
    compiler.touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    keys = [cache_key.unit_key(["cc"], "a"), cache_key.unit_key(["cc"], "b")]
    os.utime(compiler, (1, 1))
    keys.append(cache_key.unit_key(["cc"], "a"))
    monkeypatch.chdir(tmp_path)
    keys.append(cache_key.unit_key(["cc"], "a"))
    assert len(set(keys)) == 4
    assert keys[-1] == cache_key.unit_key(["cc"], "a")


def test_a_file_that_is_saved_during_the_build(project, monkeypatch):
    def run_then_edit(*arguments, **options):
        result = real(*arguments, **options)
        time.sleep(0.02)
        project.write("second/level.h", "#define LEVEL 9\n")
        return result

    project.flags, real = ["-DAGAIN"], subprocess.run
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "run", run_then_edit)
        assert project.value() == "1"
    assert project.value() == "9"


@pytest.mark.parametrize(("age_s", "edited"), [(11, False), (10, False), (9, True), (-99, False)])
def test_only_a_time_within_the_build_is_an_edit(tmp_path, age_s, edited):
    now_ns, file = time.time_ns(), tmp_path / "a.h"
    file.touch()
    os.utime(file, ns=(0, now_ns - age_s * 10**9))
    assert cache_key.edited_since([str(file)], now_ns - 10 * 10**9) == edited


def test_warnings_come_back_with_the_build(project):
    project.write("src/main.c", "\n#warning look here\n")
    for _ in range(2):
        (warning,) = project.compiled().warnings
        assert warning.startswith(f"{project.source}:2:")


def test_errors(project):
    (project.folder / "second/level.h").unlink()
    with pytest.raises(MissingHeader, match=r"main\.c:1: there is no level\.h$"):
        project.compiled()
    project.write("src/main.c", "#error broken\n")
    with pytest.raises(BuildError, match="broken"):
        project.compiled()
