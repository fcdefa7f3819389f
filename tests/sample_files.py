"""Synthetic recordings in the layouts of devices and spreadsheets, and ways to save them."""

import gzip
from datetime import UTC, datetime, timedelta

import numpy as np

G = 9.80665
RATE = 50
START = datetime(2024, 3, 15, 23, 59, 59, tzinfo=UTC)
TIME = np.arange(120) / RATE
XYZ = np.column_stack(
    [0.3 * np.sin(7 * TIME), 0.5 + 0.1 * np.cos(5 * TIME), -0.85 + 0.05 * np.sin(3 * TIME)]
).round(4)
LABELS = ["resting"] * 60 + ["café walk"] * 60
DATES = [START + timedelta(seconds=float(t)) for t in TIME]
UNIX = START.timestamp() + TIME


def csv(header, *columns, sep=","):
    """Lines of a table; a two-dimensional array gives several columns."""
    flat = [c for column in columns for c in (column.T if np.ndim(column) > 1 else [column])]
    rows = [sep.join(map(str, row)) for row in zip(*flat, strict=True)]
    return "\n".join(([header] if header else []) + rows) + "\n"


def stamps(pattern, point="."):
    return [f"{date:{pattern}}{point}{date.microsecond // 1000:03d}" for date in DATES]


def actigraph(order="M/d/yyyy at 50 Hz", date="3/15/2024", period="00:00:00"):
    return (
        f"--- Data File Created By ActiGraph Model ActiLife v6 date format {order} ---\n"
        f"Serial Number: TEST\nStart Time 23:59:59\nStart Date {date}\n"
        f"Epoch Period (hh:mm:ss) {period}\nCurrent Battery Voltage: 4.0 Mode = 12\n-------\n"
    )


GENEACTIV = (
    "Device Type,GENEActiv\0\0\0\nDevice Model,1.2\n\nMeasurement Frequency,50.0 Hz\n"
    'Time Zone,GMT +00\nSubject Notes,5" cast\0\0\nHeight,170\n' + "Resolution,0.01\n" * 93
)
ONES = np.ones((len(TIME), 3))
PLAIN = csv("time,x,y,z,label", TIME, XYZ, LABELS)
ISO = stamps("%F %T")

DEVICES = {
    "phyphox": csv(
        '"Time (s)","Acceleration x (m/s^2)","Acceleration y (m/s^2)","Acceleration z (m/s^2)",'
        '"Absolute acceleration (m/s^2)"',
        [f"{t + 0.03:E}" for t in TIME],
        XYZ * G,
        TIME,
    ),
    "phyphox in German": csv(
        "Zeit (s);Beschleunigung x (m/s²);Beschleunigung y (m/s²);Beschleunigung z (m/s²)",
        TIME,
        XYZ * G,
        sep=";",
    ).replace(".", ","),
    "Sensor Logger": csv(
        "time,seconds_elapsed,z,y,x",
        [int(START.timestamp()) * 10**9 + row * 20_000_000 for row in range(len(TIME))],
        TIME + 0.4,
        XYZ[:, ::-1] * G,
    ),
    "Sensor Logger in g": csv("seconds_elapsed,z,y,x", TIME, XYZ[:, ::-1]),
    "Physics Toolbox": "# sensor:multi\n"
    + csv("time,ax,ay,az,gFx,gFy,gFz,wx,wy,wz,Bx,By,Bz,", TIME, 0 * ONES, XYZ, ONES, 40 * ONES),
    "Physics Toolbox clock": csv("time,gFx,gFy,gFz,TgF", stamps("%T", ":"), XYZ, TIME),
    "ActiGraph": actigraph() + csv("Accelerometer X,Accelerometer Y,Accelerometer Z", XYZ),
    "ActiGraph without names": actigraph() + csv("", XYZ),
    "ActiGraph with stamps": actigraph("dd/MM/yyyy at 50 Hz", "15/03/2024")
    + csv("Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z", stamps("%d/%m/%Y %T"), XYZ),
    "ActiGraph with quoted commas": actigraph()
    + csv("", np.array([[f'"{v}"'.replace(".", ",") for v in row] for row in XYZ])),
    "ActiGraph IMU": actigraph()
    + csv(
        "Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z,Temperature,Gyroscope X,"
        "Gyroscope Y,Gyroscope Z,Magnetometer X,Magnetometer Y,Magnetometer Z",
        stamps("%FT%T"),
        XYZ,
        TIME,
        np.degrees(ONES),
        ONES,
    ),
    "Axivity": csv("", ISO, XYZ),
    "Axivity in Unix time": csv("", UNIX, XYZ),
    "Axivity in Excel days": csv("", UNIX / 86400 + 25569, XYZ),
    "Axivity in MATLAB days": csv("", UNIX / 86400 + 719529, XYZ),
    "Axivity AX6": csv("", ISO, XYZ, np.degrees(ONES)),
    "Axivity AX6 with names": csv(
        "Time,Accel-X (g), Accel-Y (g), Accel-Z (g), Gyro-X (d/s), Gyro-Y (d/s), Gyro-Z (d/s)",
        ISO,
        XYZ,
        np.degrees(ONES),
    ),
    "GENEActiv": GENEACTIV + csv("", stamps("%F %T", ":"), XYZ, 20 * ONES),
}


def _lines(change):
    return lambda text: "\n".join(change(text.splitlines())) + "\n"


def _cells(change):
    return _lines(lambda lines: [",".join(change(line.split(","))) for line in lines])


VARIATIONS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "foreign title": lambda text: "Запись\n".encode("cp1251") + text.encode(),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "NUL padding": lambda text: text + "\0" * 500,
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "title": lambda text: "Monday, left wrist\nExported,2024\n\n" + text,
    "padded title": lambda text: "Monday,,,,\n,,,,\n" + text + ",,,,\n,,,,\n",
    "empty rows": lambda text: text.replace("\n", "\n\n  \n", 3),
    "row of units": _lines(lambda lines: [lines[0], "s,g,g,g,", *lines[1:]]),
    "quotes": _cells(lambda cells: [f'"{cell}"' for cell in cells]),
    "spaces": _cells(lambda cells: [f" {cell} " for cell in cells]),
    "trailing delimiter": _cells(lambda cells: [*cells, ""]),
    "column order": _cells(reversed),
    "pandas index": _lines(lambda ls: [f"{i - 1 if i else ''},{x}" for i, x in enumerate(ls)]),
    "R row names": _lines(lambda ls: [f'"{i}",{x}' if i else x for i, x in enumerate(ls)]),
    "label spellings": lambda text: text.replace("resting", " RESTING", 5),
    "decomposed accent": lambda text: text.replace("é", "e\u0301", 5),
    "line break in a label": lambda text: text.replace("café walk", '"café\nwalk"', 9),
    "minus sign": lambda text: text.replace("-", "\u2212"),
}


def save(folder, content, name="file.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
