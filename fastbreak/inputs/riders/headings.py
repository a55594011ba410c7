"""The words that head a table of power, and how likely each column is to hold the time or the power."""

from collections.abc import Sequence

from fastbreak.inputs.text.columns import UNKNOWN, Column, Glossary, NamedColumns

SECONDS_IN = {"ms": 1e-3, "s": 1.0, "min": 60.0, "m": 60.0, "h": 3600.0, "days": 86_400.0}
WATTS_IN = {None: 1.0, "w": 1.0, "kw": 1000.0}
FAINT, UNSURE, BEST, PLAIN, RIDERS = 1, 2, 3, 4, 5  # the ranks of a column
NO_POWER = "no power in watts that is the rider's"

_KEYS = ("watts", "time_s", "time_ms", "time_min", "time_h", "time_days", "duration_s", "duration_min")
_UNITS = {
    "ms": "ms msec millis milliseconds",
    "s": "s sec secs second seconds sek sekunden secondes segundos secondi seconden",
    "min": "min mins minute minutes minuten minutos minuti",
    "m": "m",
    "h": "h hr hrs hour hours stunden heures horas",
    "days": "days",
    "clock": "hhmmss hmmss mmss mmsscc minsec",
    "hh:mm": "hhmm hmm",
    "w": "w watt watts vatios wat waty вт",
    "kw": "kw kilowatts",
    "other unit": "kg wkg kj j kcal wh ws percent pct nm deg v",
}
_WORDS = {
    "": """in of the en de del della du da di current actual instant instantaneous inst raw measured
        aktuell aktuelle ist per revolution""",
    "time": "t time zeit temps tiempo tempo tijd czas tid aika čas idő время",
    "moment": """timestamp datetime date elapsed cumulative clock utc epoch unix uhrzeit zeitstempel heure
        horodatage hora ora tijdstip""",
    "timer": "timer moving",
    "duration": "duration dauer durée duración duração durata duur varighet varighed długość",
    "effort": "interval effort",
    "power": """power pwr leistung leistungs puissance potencia potenza vermogen moc effekt teho výkon
        teljesítmény мощность""",
    "rider": "rider human cyclist biker athlete fahrer eigen cycliste ciclista",
    "whole": "total sum both combined gesamt summe totale totaal",
    "left": """l left li links linke gauche izquierda izq sinistra sx esquerda lewa venstre vänster vasen
        nds singleleg oneleg singlesided""",
    "right": """r right re rechts rechte droite droit derecha der destra dx direita prawa høyre højre höger
        oikea""",
    "mean": """avg average ave mean ø durchschnitt durchschnitts durchschnittliche mittlere moyenne moy media
        promedio gem gemiddeld średnia snitt""",
    "best": "best bests peak mmp meanmax meanmaximal curve beste meilleure mejor migliore",
    "extreme": "max maximum maximal maximale máxima massima minimum",
    "lap": "lap laps split splits zone runde runden tour tours vuelta vueltas giro giri ronde okrążenie",
    "sport": "sport sports sportart activity type aktivitätstyp discipline deporte",
    "title": "title name",
    "running": """groundcontact groundtime stance verticaloscillation stride steplength formpower
        runcadence legspring runpower runningpower stryd""",
    "rowing": "strokes strokecount strokelength spm 500m",
    "stroke rate": "strokerate schlagzahl schlagfrequenz",
    "cadence": "cadence cad rpm trittfrequenz cadencia cadenza cadans",
    "number": "number no nr num id index",
    "motor": "motor engine assist assistance moteur motore",
    "battery": "battery akku batterie",
    "other": """target goal planned plan prescribed setpoint set erg soll ziel vorgabe cible consigne objetivo
        obiettivo doel ftp cp threshold balance bal prime phase accumulated normalized normalised np
        weighted xpower work energy air aero pause paused pace speed heart distance ahead remaining""",
}
_NOT_THE_RIDERS = ("other", "cadence", "motor", "battery", "running", "rowing", "stroke rate")


def power_glossary(columns: NamedColumns = None) -> Glossary:
    return Glossary(_WORDS, _UNITS, _KEYS, columns)


GLOSSARY = power_glossary()


def power_rank(column: Column) -> int:
    """Rank a column as the power of both legs, or of one leg. A maximum is only a moment of each row."""
    is_amount = column.name[0].isdigit() and not column.is_named  # a cell such as "250 W" is no heading
    is_power = column.has("power") or "mmp" in column.name or (column.unit in ("w", "kw") and not is_amount)
    if not is_power or column.unit not in WATTS_IN:
        return 0
    if column.has(*_NOT_THE_RIDERS) or {"left", "right"} <= column.tags:
        return 0
    if column.has("lap", "extreme", "moment") and not column.has("best"):
        return FAINT
    if column.has(UNKNOWN, "mean", "number"):
        return UNSURE
    return BEST if column.has("best") else RIDERS if column.has("rider") else PLAIN


def time_rank(column: Column) -> int:
    """Rank a column as the time or the duration. A timer stands still in a pause, and so hides it."""
    if column.has("power", *_NOT_THE_RIDERS) or column.unit in ("w", "kw", "other unit"):
        return 0
    if column.has("time", "moment", "duration", "timer", "effort"):
        return UNSURE if column.has(UNKNOWN, "timer", "effort", "lap") else PLAIN
    if column.unit in (None, "m") or column.name == "hr":
        return 0
    return FAINT if column.tags else PLAIN


def lacks(columns: Sequence[Column]) -> str:
    lacking = {
        "no time or duration": not any(map(time_rank, columns)),
        NO_POWER: not any(map(power_rank, columns)),
    }
    return " and ".join(what for what, is_lacking in lacking.items() if is_lacking)


def header_score(columns: Sequence[Column]) -> int:
    """The header of the samples outscores that of a summary above it, and a row of units below it."""
    words = [any(column.has(*tags) for column in columns) for tags in (("time", "moment"), ("power",))]
    return 1 + sum(words) + 3 * (max(map(power_rank, columns)) >= BEST)
