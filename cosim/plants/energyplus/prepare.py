"""The copy of a model that the engine runs: the user's building on the run's time axis."""

import shutil
from pathlib import Path

from cosim.errors import InputError
from cosim.plants.energyplus.calendar import Calendar, special_days
from cosim.plants.energyplus.idf import Model, Object, new
from cosim.plants.energyplus.version import UPDATE, numbers
from cosim.plants.energyplus.zones import Zone

_REPORTS = ("output:", "outputcontrol:", "utilitycost:", "lifecyclecost:", "componentcost:")
_OLDEST = (9, 6)  # Every surface gained a field in this version.
_YES = {True: "Yes", False: "No"}
_REPLACED = ("runperiod", "timestep", "simulationcontrol")  # With RunPeriodControl:*.
_FILE_FIELDS = {"schedule:file": 2, "schedule:file:shading": 0, "construction:windowdatafile": 1}
_READS_WHOLE_YEAR = ("sizingperiod:weatherfile", "foundation:kiva", "site:groundtemperature:undis")
_UNSUPPORTED = {
    "groundheattransfer:": "GroundHeatTransfer objects, which need a preprocessor. Run it from "
    "an EnergyPlus installation, and put its output in their place",
    "pythonplugin:": "Python plugins, which the packaged engine cannot run. Remove them, or "
    "write them as EMS programs",
    "externalinterface": "an ExternalInterface, which expects another master. Remove it",
    "parametric:": "Parametric objects. Run the parametric preprocessor, and use one of its files",
    "#": "EP-Macro lines. Run EPMacro on it, and use the file that it writes",
}


def unsupported(model: Model) -> list[str]:
    """Why the packaged engine cannot run ``model``, as far as its object classes tell."""
    kinds = {item.kind for item in model.objects}
    reasons = [
        reason
        for prefix, reason in _UNSUPPORTED.items()
        if any(kind.startswith(prefix) for kind in kinds)
    ]
    if () < numbers(model.version) < _OLDEST:
        reasons.append(f"the fields of EnergyPlus {model.version}. {UPDATE}")
    actuators = model.all("EnergyManagementSystem:Actuator")
    if rivals := [item[0] for item in actuators if item[2].lower() == "zone temperature control"]:
        reasons.append(
            f"the EMS actuator '{rivals[0]}', which would overrule the controller's set points. "
            "Let its program write the thermostat's schedule instead"
        )
    return [f"{model.path.name} has {reason}." for reason in reasons]


def engine_step(model: Model, step_s: int) -> int:
    """The longest step of the engine, up to the model's own, that fits ``step_s`` evenly."""
    if step_s % 60:
        raise InputError(f"EnergyPlus needs a step of whole minutes, but step_s is {step_s}.")
    per_hour = next((item.number(0, 6) for item in model.all("Timestep")), 4)
    longest = max(3600 / max(per_hour, 1), 60)
    return max(s for s in range(60, int(longest) + 1, 60) if step_s % s == 0 and 3600 % s == 0)


def reads_whole_year(model: Model) -> bool:
    """Whether the engine looks at weather outside the run: to size, or for the ground or mains."""
    mains = model.all("Site:WaterMainsTemperature")
    return any(item.kind.startswith(_READS_WHOLE_YEAR) for item in model.objects) or any(
        item[0].lower() == "correlationfromweatherfile" for item in mains
    )


def on_calendar(
    model: Model, calendar: Calendar, folder: Path, actual: bool = True
) -> list[Object]:
    """The model's objects without its reports, set to run ``calendar`` in ``folder``.

    The weather file of an ``actual`` run has the calendar's years in its rows.
    """
    objects = [
        _with_files(item, model.path, folder) if item.kind in _FILE_FIELDS else item
        for item in model.objects
        if not item.kind.startswith(_REPLACED + _REPORTS)
    ]
    control = next(iter(model.all("SimulationControl")), new("SimulationControl"))
    dates = [n for day in (calendar.first, calendar.last) for n in (day.month, day.day, day.year)]
    own = next(iter(model.all("RunPeriod")), new("RunPeriod"))
    rain_and_snow = [own[i] or "Yes" for i in (11, 12)]
    return [
        *objects,
        *special_days(model, calendar),
        new("SimulationControl", *(control[i] for i in range(3)), "No", "Yes", *control.fields[5:]),
        new("Timestep", 3600 // calendar.engine_step_s),
        new("RunPeriod", "cosim", *dates, "", *["No"] * 3, *rain_and_snow, _YES[actual]),
    ]


def heat_source(zone: Zone) -> list[Object]:
    """A convective gain in ``zone``, on no meter, of as many watts as its schedule is set to.

    The engine shares it out among the zone's spaces.
    """
    name = f"cosim {zone.name}"
    return [
        new("Schedule:Constant", name, "", 0),
        new("OtherEquipment", name, "None", zone.name, name, "EquipmentLevel", 1, "", "", 0, 0, 0),
    ]


def named_files(model: Model) -> list[Path]:
    return list(dict.fromkeys(_file_of(item, model.path) for item in model.all(*_FILE_FIELDS)))


def _file_of(item: Object, model: Path) -> Path:
    name = item[_FILE_FIELDS[item.kind]].replace("\\", "/")
    return model.parent / (name or "Window5DataFile.dat")


def _with_files(item: Object, model: Path, folder: Path) -> Object:
    """``item`` with the file that it names, relative to the model, copied into ``folder``."""
    index, source = _FILE_FIELDS[item.kind], _file_of(item, model)
    if not source.is_file():
        raise InputError(
            f"{model.name}, {item.kind} '{item[0]}': {source} does not exist. "
            "Give its path relative to the model."
        )
    copy = folder / f"{abs(hash(source)):x}{source.suffix}"
    if not copy.exists():
        shutil.copyfile(source, copy)
    return item.having(index, str(copy))
