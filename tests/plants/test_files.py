"""FMU files: limits, damage, sources, and libraries that are missing."""

import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import cosim
from cosim import InputError
from cosim.plants.fmu import archive
from cosim.plants.fmu.compiler import compilers
from cosim.plants.fmu.description import describe

XML = "modelDescription.xml"


def replacing(old, new, member=XML):
    return lambda members: members.update({member: members[member].replace(old, new)})


def binary_of(members):
    return next(name for name in members if name.startswith("binaries/"))


@pytest.mark.parametrize("name", ["../out", "a/../../out", "/out", "..\\out", "C:/out"])
def test_a_member_cannot_leave_its_folder(room_fmu, tmp_path, name):
    path = room_fmu(lambda members: members.update({name: b"x"}))
    with pytest.raises(InputError, match="outside"):
        archive.unpack(path, tmp_path / "in" / "here")
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_is_unpacked_as_a_plain_file(room_fmu, tmp_path):
    path, link = room_fmu(), zipfile.ZipInfo("resources/link")
    link.external_attr = 0o120777 << 16
    with zipfile.ZipFile(path, "a") as file:
        file.writestr(link, str(tmp_path))
        file.writestr("resources/empty/", "")
    archive.unpack(path, tmp_path / "in")
    assert not (tmp_path / "in/resources/link").is_symlink()
    assert (tmp_path / "in/resources/empty").is_dir()


def test_a_huge_fmu_is_refused_from_its_directory_alone(room_fmu):
    path = room_fmu()
    with zipfile.ZipFile(path, "a") as file:
        file.writestr("resources/huge", b"0")
        file.getinfo("resources/huge").file_size = 5 * 10**9
    with pytest.raises(InputError, match=r"5\.0 GB"):
        describe(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("member", [XML, "sources/buildDescription.xml"])
def test_entities_are_not_expanded(room_fmu, member, encoding):
    def declare(members):
        body = members[member].decode().partition("?>")[2].replace('"room"', '"&name;"')
        members[member] = f'<!DOCTYPE x [<!ENTITY name "room">]>{body}'.encode(encoding)

    with pytest.raises(InputError, match="entities"):
        describe(room_fmu(declare, version=3))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda members: members.update({f"a/{XML}": members.pop(XML)}), "folder's contents"),
        (lambda members: members.update({XML: b""}), "is not XML"),
        (replacing(b'fmiVersion="2.0"', b'fmiVersion="1.0"'), "Export"),
        (replacing(b"ModelVariables", b"Variables"), "cannot be read"),
        (replacing(b'modelIdentifier="', b'modelIdentifier="../../'), "outside the FMU"),
        (replacing(b'name="model.c"', b'name="../../model.c"'), "outside the FMU"),
    ],
)
def test_a_broken_description_is_explained(room_fmu, edit, message):
    with pytest.raises(InputError, match=message):
        describe(room_fmu(edit))


def test_damage_gives_a_result_or_our_own_error(room_fmu, tmp_path):
    random, whole = np.random.default_rng(0), room_fmu().read_bytes()

    def garbled(data):
        data = bytearray(data[: random.integers(len(data))] if random.random() < 0.2 else data)
        for place in random.integers(len(data), size=random.integers(1, 4)):
            data[place - 1 if random.random() < 0.6 else -place % 400 - 400] = random.integers(256)
        return bytes(data)

    refused = 0
    for case in range(150):
        path = tmp_path / f"{case}.fmu"
        if case % 2:
            path.write_bytes(garbled(whole))
        else:
            room_fmu(lambda members: members.update({XML: garbled(members[XML])}), name=path.name)
        try:
            archive.unpack(path, tmp_path / str(case))
            cosim.init_scenario(path, path.with_suffix(".toml"))
        except InputError:
            refused += 1
    assert 75 < refused < 150


@pytest.mark.parametrize("version", [2, 3])
def test_a_source_only_fmu_is_compiled(plant, boundary, room, room_fmu, version):
    def strip(members):
        del members[binary_of(members)]
        shell = f"sources/fmi{version}.c"
        members[shell] = b"#define FMI%d_FUNCTION_PREFIX room_\n" % version + members[shell]

    building = plant(room(room_fmu(strip, version)))
    building.start(boundary())
    assert building.step(np.array([40.0])).fuel == pytest.approx(50)


def test_inspect_says_why_an_fmu_cannot_run(room_fmu):
    def elsewhere(members):
        members["binaries/sun4/room.so"] = members.pop(binary_of(members))
        members[XML] = re.sub(rb"(?s)<SourceFiles>.*?</SourceFiles>", b"", members[XML])

    def miswritten(members):
        del members[binary_of(members)]
        members["sources/model.c"] += b"\n#error unfinished\n"

    def corrupt(members):
        members[binary_of(members)] = b"not machine code" * 10

    reasons = {elsewhere: "sun4 only", miswritten: "unfinished", corrupt: "cannot be loaded"}
    for edit, reason in reasons.items():
        found = cosim.inspect_model(room_fmu(edit, name=f"{edit.__name__}.fmu"))
        assert not found.runnable
        assert reason in found.problems[0]
        assert {"name": "TRoo", "unit": "K"}.items() <= found.outputs[0].items()


@pytest.mark.skipif(sys.platform != "linux", reason="it links as Linux does")
def test_a_missing_library_is_named_and_a_folder_supplies_it(room_fmu, tmp_path):
    lib = tmp_path / "lib"
    lib.mkdir()

    def link(out, *arguments):
        command = [*compilers()[0], "-shared", "-fPIC", f"-Wl,-soname,{out}", "-o", out]
        subprocess.run([*command, *arguments], cwd=lib, check=True)

    def depend(members):
        import fmpy

        for name in filter(lambda name: name.startswith("sources/"), members):
            (lib / name.removeprefix("sources/")).write_bytes(members[name])
        (lib / "deep.c").write_text("int deep(void) { return 1; }")
        (lib / "old.c").write_text("int deep(void); int old(void) { return deep(); }")
        (lib / "use.c").write_text("int old(void); int use(void) { return old(); }")
        link("libdeep.so.1", "deep.c")
        link("libold.so.3", "old.c", "libdeep.so.1")
        headers = f"-I{fmpy.__path__[0]}/c-code"
        link("room.so", headers, "fmi2.c", "model.c", "use.c", "libold.so.3", "-lm")
        members[binary_of(members)] = (lib / "room.so").read_bytes()

    path = room_fmu(depend)
    assert "needs the library libold.so.3" in cosim.inspect_model(path).problems[0]
    assert cosim.inspect_model(path, [lib]).runnable
