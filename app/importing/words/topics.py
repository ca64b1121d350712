"""What a header is about, where that is not yet a role. Each pattern is searched for in a header's words."""

import re

from app.importing.words.vocabulary import listed


def _topic(words: str) -> re.Pattern[str]:
    """Any of these words. A star stands for any letters."""
    patterns = (word.replace("*", r"\w*") for word in sorted(listed(words)))
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b")


MONEY = listed("cost, costs, price, prices, usd, eur, gbp, fee, revenue, kosten, preis, prix, coût, precio, costo")

FAILURE = _topic(
    "^f$, fail*, ttf, broke*, breakdown*, died, dead, death*, fault*, defect*, damage*, claim*, fracture*, rupture*, "
    "*ausfall*, ausfälle, ausgefallen, fehler*, panne*, défaill*, defaill*, falla*, fallo*, falha*, avería, guast*, "
    "storing, poruch*, awari*, arıza*, отказ*, *故障*, *失效*, 고장*"
)
SURVIVAL = _topic(
    "^s$, ^c$, censor*, cens, censur*, suspen*, susp, surviv*, unfailed, non fail*, not fail*, no fail*, runout*, "
    "run out*, tts, passed, ok, "
    "withdrawn, running, working, intact, intakt*, zensiert*, durchläufer, sospes*, 打ち切り*, 删失*"
)

DATE = _topic("date*, *datum, timestamp, fecha, tarih*, дата, *日期, *日")
YEAR = _topic("year, yr, *jahr, année, año, anno")
START = _topic(
    "instal*, start*, begin*, began, commission*, in service, inservice, manufactur*, mfg, built, build, made, "
    "produc*, purchas*, sold, sale*, ship*, deliver*, deploy*, activat*, fitted, birth, born, from, since, in, "
    "inbetrieb*, einbau*, eingebaut, herstell*, von, mise en service, début, debut, inicio, início, inizio, "
    "montaj, montáž*, установ*, начал*, *開始*, *开始*, *安装*, *設置*"
)
END = _topic(
    "end, ended, ending, enddate, enddatum, ende, stop*, finish*, remov*, retire*, replac*, return*, scrap*, "
    "decommission*, out, exit, until, to, last, event, as of, cut off, cutoff, today, ausbau*, bis, zuletzt, "
    "letzte*, fin, fim, fine, dernier, dernière, último, última, конец, *終了*, *结束*"
)
ENTRY = _topic(
    "entry, entered, enrol*, eintritt*, first seen, first observ*, observ* start*, observ* from, observ* since, "
    "observ* beg*, start of observ*, study start*, monitor* start*, monitor* from, monitor* since, record* start*"
)
LAST_WORKING = _topic("last ok, last good, last insp*, last check*, last pass*, previous insp*, seen working, seen ok")
# A time that is not an age.
UPKEEP = _topic("repair*, down*, labor, labour, lead, response, outage, ttr, reparatur*")
LOGARITHM = _topic("ln, lg, log, log2, log10, logarithm*, lnt, lnn, logt, logn, logtime, loglife, logcycles, loghours")
# Numbers that are surely not lives.
NO_TIME = _topic(
    "amount, weight, mass, score, rating, size, length, width, height, thickness, diameter, code, zip, number, "
    "num, no, nr, record, line, seq*, count*, value in, salary, income, sales, expense*, charge*, paid, dollar*, euro*"
)
PLAIN_VALUES = _topic("x, y, xi, data, value, values, obs, response, v1, var1, c1, col1, column1, column 1")

ID_SUFFIXES = listed("id, no, nr, n, num, number, name, code, tag, nummer")
ONE_UNIT = _topic(
    "serial*, sn, s n, unit, machine, asset, vehicle, vin, system, equipment, specimen, sample, subject, patient, "
    "dut, ^id$, ^uid$, serien*, maschine*, prüfling, anlage, série, serie, máquina, equipo, stroj"
)
ONE_UNIT_OR_TYPE = _topic(
    "id, device, part, item, board, component, module, tag, name, pump, engine, motor, truck, car, bus, aircraft, "
    "turbine, compressor, valve, generator, transformer, locomotive, robot, drive, gerät"
)
GROUPING = _topic(
    "supplier*, vendor*, manufacturer*, maker, make, brand, source, material*, alloy, design, type, model, variant, "
    "version, revision, rev, generation, grade, class, category, family, product, process, method, treatment, "
    "fluid, oil, steel, metal, resin, solder, adhesive, insulation, substrate, mix, style, size, "
    "coating, finish, compound, formulation, recipe, lubricant, package, configuration, config, technology, "
    "lot, batch, wafer, group, arm, leg, cohort, population, subset, fleet, customer, region, country, site, plant, "
    "factory, environment, application, sex, gender, colour, color, part no, part number, lieferant, hersteller, "
    "werkstoff, typ, charge, los, gruppe, fournisseur, matériau, groupe, proveedor, fabricante, lote, tipo, grupo, "
    "fornitore, fornecedor, leverancier, dodavatel, dostawca, tedarikçi, поставщик, 供应商, メーカー"
)
# These may group the units, or may change from one inspection of the same units to the next.
CIRCUMSTANCE = _topic(
    "operator, technician, inspector, tester, shift, chamber, oven, rig, station, location, position, slot, socket, "
    "channel, test, run, by, prüfer, bediener"
)
REMARK = _topic("comment*, note, notes, remark*, description, details, bemerkung*, kommentar*, observaciones, file*")
