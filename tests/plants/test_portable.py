"""What is exported runs on other machines, and beside other FMUs."""

import shutil
import struct
import subprocess
import sys
import zipfile
from io import BytesIO

import fmpy
import pytest

import cosim
from cosim.plants.fmu import binary, compiler, packing, systems
from cosim.plants.fmu.authoring import packed
from cosim.plants.fmu.builtin import blueprint
from cosim.plants.fmu.description import describe
from cosim.plants.fmu.systems import System, imported_dlls, processors

on_linux = pytest.mark.skipif(systems.HERE != ("x86_64", "linux"), reason="it needs x86-64 Linux")
ARM = System("aarch64", "linux")


def members_of(file):
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    return members_of(cosim.export_plant(out=tmp_path_factory.mktemp("export") / "office.fmu"))


@on_linux
def test_exports_hold_a_binary_for_each_system(office, tmp_path):
    controller = cosim.export_controller(out=tmp_path / "c.fmu", controller="thermostat")
    for members in (office, members_of(controller)):
        found = {n.split("/")[1]: code for n, code in members.items() if n.startswith("binaries/")}
        assert {folder: processors(code) for folder, code in found.items()} == {
            "linux64": {"x86_64"},
            "aarch64-linux": {"aarch64"},
            "win64": {"x86_64"},
            "darwin64": {"x86_64", "aarch64"},
            "aarch64-darwin": {"aarch64"},
        }
        assert all(b"fmi2DoStep" in code for code in found.values())
        assert {name.lower() for name in imported_dlls(found["win64"])} <= {
            "kernel32.dll",
            "ucrtbase.dll",
        }
        slices = [struct.unpack_from(">2I", found["darwin64"], 16 + 20 * i) for i in (0, 1)]
        assert found["aarch64-darwin"] in [found["darwin64"][at : at + n] for at, n in slices]


def test_an_export_names_the_systems_that_it_lacks(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("COSIM_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiler, "find_spec", lambda name: None)
    if not compiler.compilers():
        pytest.skip("there is no compiler but ziglang's")
    assert cosim.inspect_model(cosim.export_plant(out=tmp_path / "a.fmu")).runnable
    assert "has no binary for" in caplog.text
    assert all(str(system) in caplog.text for system in set(packing.EXPORTED) - {systems.HERE})


def test_a_failed_compile_shows_its_error_and_no_temporary_folder(tmp_path, monkeypatch):
    first = compiler.compilers()[:1]
    monkeypatch.setattr(compiler, "compilers", lambda: first)
    (tmp_path / "a.c").write_text("#warning harmless\n" * 20 + "#error the cause\n")
    with pytest.raises(compiler.CompileError, match=r"compile:\na\.c:21:.*the cause"):
        compiler.compile_library([tmp_path / "a.c"], tmp_path / "a.so")


@on_linux
def test_two_fmus_loaded_globally_each_run_their_own_model(tmp_path):
    script = """
import ctypes, fmpy, os, sys
for name in sys.argv[1:]:
    ctypes.CDLL(f"./{name}/binaries/linux64/{name}.so", ctypes.RTLD_GLOBAL)
for name in sys.argv[1:]:
    print(fmpy.simulate_fmu(os.path.abspath(name), stop_time=3600)["temp_room"][-1])
"""
    for name in ("paper", "office"):
        zipfile.ZipFile(BytesIO(packed(blueprint(name)))).extractall(tmp_path / name)
    alone = [
        fmpy.simulate_fmu(str(tmp_path / name), stop_time=3600)["temp_room"][-1]
        for name in ("paper", "office")
    ]
    printed = subprocess.check_output(
        [sys.executable, "-c", script, "paper", "office"], cwd=tmp_path
    )
    assert list(map(float, printed.split())) == alone
    assert alone[0] != alone[1] and min(alone) > 280


@on_linux
@pytest.mark.skipif(not shutil.which("cc"), reason="it links with cc")
@pytest.mark.parametrize("version", [2, 3])
def test_the_sources_of_two_fmus_link_into_one_program(tmp_path, version):
    # fmpy's copy of FMI 2's header ignores the prefix, which the standard's puts before each name.
    header = (compiler.HEADERS / "fmi2Functions.h").read_text()
    paste = "#define P(a, b) a##b\n#define Q(a, b) P(a, b)\n#define fmi2FullName(name) "
    (tmp_path / "fmi2Functions.h").write_text(
        header.replace("#define fmi2FullName(name) name", f"{paste}Q(FMI2_FUNCTION_PREFIX, name)")
    )
    for name in ("paper", "office"):
        zipfile.ZipFile(BytesIO(packed(blueprint(name, version)))).extractall(tmp_path / name)
    (tmp_path / "main.c").write_text(
        f"int puts(const char *); const char *paper_fmi{version}GetVersion(void), "
        f"*office_fmi{version}GetVersion(void); int main(void) "
        f"{{ puts(paper_fmi{version}GetVersion()); puts(office_fmi{version}GetVersion()); }}"
    )
    sources = tmp_path.glob("*/sources/*.c")
    command = ["cc", "-I.", f"-I{compiler.HEADERS}", "main.c", *sources, "-lm"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert subprocess.check_output(tmp_path / "a.out").split() == [b"%d.0" % version] * 2


@on_linux
@pytest.mark.parametrize(
    ("layout", "taken"),
    [
        ({"aarch64-linux": "aarch64-linux"}, True),  # As FMI 2.0.5 has it
        ({"linux64": "aarch64-linux"}, True),  # As OpenModelica writes it
        ({"aarch64-linux": "aarch64-linux", "linux64": "linux64"}, True),
        ({"linux64": "linux64"}, False),
    ],
)
def test_arm_finds_its_binary_under_either_name(office, tmp_path, monkeypatch, layout, taken):
    members = {
        f"binaries/{to}/office.so": office[f"binaries/{of}/office.so"] for to, of in layout.items()
    }
    xml = office["modelDescription.xml"].replace(b"<File ", b"<!--").replace(b'.c" />', b"-->")
    xml = xml.replace(b"<SourceFiles>", b"").replace(b"</SourceFiles>", b"")
    path, loaded = tmp_path / "a.fmu", []
    path.write_bytes(packing.zipped(members | {"modelDescription.xml": xml}))
    zipfile.ZipFile(path).extractall(tmp_path)
    monkeypatch.setattr(binary, "HERE", ARM)
    monkeypatch.setattr(binary.ctypes, "CDLL", loaded.append)
    description = describe(path)
    program = description.programs["co-simulation"]
    binary.check_platform(description, program)
    if not taken:
        with pytest.raises(cosim.InputError, match="for x86_64 processors only"):
            binary.make_loadable(path, tmp_path, program, [])
        return
    binary.make_loadable(path, tmp_path, program, [])
    assert loaded == [str(tmp_path / "binaries/linux64/office.so")]  # Where fmpy will look
    for folder in ("linux64", "aarch64-linux"):
        assert processors((tmp_path / f"binaries/{folder}/office.so").read_bytes()) == {"aarch64"}


def test_an_export_made_on_arm_runs_under_fmpy_there(monkeypatch):
    monkeypatch.setattr(systems, "HERE", ARM)
    assert systems.arranged({ARM: b"arm", System("x86_64", "linux"): b"x86"}, 2, "m") == {
        "binaries/linux64/m.so": b"arm",
        "binaries/aarch64-linux/m.so": b"arm",
        "binaries/x86_64-linux/m.so": b"x86",
    }


@pytest.mark.parametrize(
    ("library", "advice"),
    [
        ("libgfortran.so.4", "conda-forge libgfortran4'"),
        ("libgfortran.so.3", "conda-forge libgfortran=3'"),
        ("libother.so.1", "Install it"),
    ],
)
def test_a_missing_library_comes_with_its_source(tmp_path, monkeypatch, library, advice):
    def load(path):
        raise OSError(f"{library}: cannot open shared object file: No such file or directory")

    monkeypatch.setattr(binary, "HERE", System("x86_64", "linux"))
    monkeypatch.setattr(binary.ctypes, "CDLL", load)
    with pytest.raises(cosim.InputError, match=f"needs the library {library}.*{advice}"):
        binary._load("a.fmu", tmp_path / "a.so", [], set())


@on_linux
@pytest.mark.parametrize(
    ("dll", "advice"), [("MSVCR120.dll", "Visual C"), ("solver64.dll", "does not search the PATH")]
)
def test_a_missing_dll_is_named(office, tmp_path, monkeypatch, dll, advice):
    def load(path):
        if path.lower() != "kernel32.dll":
            raise FileNotFoundError(f"Could not find module '{path}' (or one of its dependencies).")

    library = tmp_path / "office.dll"
    library.write_bytes(office["binaries/win64/office.dll"].replace(b"ucrtbase.dll", dll.encode()))
    monkeypatch.setattr(binary, "HERE", System("x86_64", "windows"))
    monkeypatch.setattr(binary.ctypes, "CDLL", load)
    with pytest.raises(cosim.InputError, match=f"needs the library {dll}.*{advice}"):
        binary._load("a.fmu", library, [], set())
