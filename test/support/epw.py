"""EnergyPlus weather files, made up."""

import datetime

HEADER = [
    "LOCATION,Nowhere,-,-,made up,0,40.0,-105.0,-7.0,1600",
    *(f"{name},0" for name in ("DESIGN CONDITIONS", "TYPICAL/EXTREME PERIODS")),
    "GROUND TEMPERATURES,0",
    "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
    *(f"COMMENTS {number}," for number in (1, 2)),
]


def epw_text(temperatures, suns, per_hour=1, first=datetime.date(2001, 1, 1)):
    lines = [*HEADER, f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31"]
    for place, (temperature, sun) in enumerate(zip(temperatures, suns, strict=True)):
        days, hour = divmod(place // per_hour, 24)
        date, minute = first + datetime.timedelta(days), (place % per_hour + 1) * 60 // per_hour
        when = f"{1990 + date.month},{date.month},{date.day},{hour + 1},{minute},?9?9"
        lines.append(f"{when},{temperature:g},5,40,83000,0,0,300,{sun:g}" + ",0" * 21)
    return "\r\n".join(lines) + "\r\n"
