"""The synonyms, in Spanish and English, under which tables, columns and values are recognised.

`TABLES`, `COLUMNS` and `VAGUE_COLUMNS` give the synonyms of each of our names, and `VALUES` gives our word for each
synonym. They are all written as `fold` leaves them. To accept one more name, add it here.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache


@lru_cache(maxsize=10_000)
def fold(text: str) -> str:
    """Return a text in the form in which names are compared: in lower case, with no accents, and words joined by _.

    >>> fold("Nº Oferta"), fold("€/MW")
    ('no_oferta', 'eur_mw')
    """
    decomposed = unicodedata.normalize("NFKD", text)
    # Mn are the accents, now apart from their letters, and Cf are the invisible characters.
    unaccented = "".join(char for char in decomposed if unicodedata.category(char) not in ("Mn", "Cf"))
    spelt_out = unaccented.casefold().replace("€", " eur ").replace("%", " percent ")
    return re.sub(r"[\W_]+", "_", spelt_out).strip("_")


def english_word(text: str) -> str:
    """Return our own word for a cell's value, or the text folded if it is not a synonym of any.

    >>> english_word("Todo o nada"), english_word("Up")
    ('all_or_nothing', 'up')
    """
    word = fold(text)
    return VALUES.get(word, word)


def _split_synonyms(names: Mapping[str, str]) -> Mapping[str, tuple[str, ...]]:
    """Return each name's synonyms, which are written with spaces between them, as a tuple."""
    return {name: tuple(others.split()) for name, others in names.items()}


TABLES = _split_synonyms(
    {
        "case": "caso settings ajustes",
        "offers": "ofertas bids",
        "requirement": "requerimiento requerimientos requirements",
        "limits": "limites",
        "zones": "zonas",
        "units": "unidades",
        "awards": "asignaciones adjudicaciones",
        "prices": "precios",
        "activations": "activaciones",
        "energy_limits": "limites_de_energia",
        "barred": "excluidas",
        "day_ahead": "mercado_diario",
        "settlement": "liquidacion settings ajustes",
        "programmes": "programas programs",
        "measures": "medidas measurements",
        "consumption": "consumo consumos",
        "telemetry": "telemedida telemedidas",
        "entries": "anotaciones",
        "losses": "perdidas",
        "tertiary": "terciaria",
        "secondary": "secundaria",
        "band": "banda",
        "starts": "arranques",
        "voltage": "control_de_tension",
        "surpluses": "excedentes",
        "constraints": "restricciones",
        "exchanges": "intercambios",
    }
)

COLUMNS = _split_synonyms(
    {
        "unit": "unidad unidad_de_programacion unidad_programacion up programming_unit codigo_up codigo_de_unidad",
        "period": "periodo periodo_de_programacion periodo_horario",
        "block": "bloque blq no_bloque n_bloque numero_de_bloque",
        "mw": "potencia potencia_ofertada potencia_asignada requerimiento power requirement",
        "mwh": "energia energy",
        "price": "precio precio_marginal precio_ofertado marginal_price",
        "type": "divisibilidad divisibilad tipo_de_bloque tipo_bloque divisibility block_type",
        "direction": "sentido direccion",
        "offer": "oferta no_oferta n_oferta num_oferta numero_de_oferta offer_number",
        "participant": "participante sujeto sujeto_del_mercado agente titular",
        "received": "recibida recepcion fecha_de_recepcion hora_de_recepcion",
        "technology": "tecnologia",
        "qualified_mw": "potencia_habilitada qualified qualified_power",
        "max_mw": "potencia_maxima maximo max max_power maximum",
        "min_mw": "potencia_minima minimo minimo_tecnico min min_power minimum cantidad_minima",
        "link": "enlace vinculo linked",
        "exclusive": "exclusivo exclusiva excluyente exclusive_group grupo_exclusivo",
        "parent": "padre bloque_padre parent_block",
        "available_mw": "potencia_disponible disponible available",
        "programme_mw": "programa programme program program_mw",
        "security_max_mw": "limite_de_seguridad limite_por_seguridad maximo_por_seguridad security_max",
        "security_min_mw": "minimo_por_seguridad security_min",
        "minute": "minuto minuto_de_inicio minuto_inicio start_minute",
        "end_minute": "minuto_final minuto_de_fin minuto_fin",
        "kind": "clase tipo_de_activacion tipo_de_asignacion",
        "ordered": "ordenada",
        "first_period": "primer_periodo",
        "last_period": "ultimo_periodo",
        "date": "fecha fecha_de_entrega fecha_entrega dia_de_entrega delivery_date delivery_day trading_day",
        "time": "instante fecha_y_hora fecha_hora fechahora timestamp datetime date_time date_and_time",
        "start": "inicio desde hora_inicio hora_de_inicio start_time from",
        "end": "fin hasta hora_fin hora_de_fin hora_final end_time to",
        "interval": "intervalo tramo_horario franja mtu time_interval",
        "first_date": "fecha_inicio fecha_de_inicio primer_dia",
        "last_date": "fecha_fin fecha_de_fin ultimo_dia",
        "days": "dias dias_de_la_semana weekdays",
        "measure": "unidad_de_medida unidades_de_medida unidad_medida unit_of_measure uom moneda divisa currency",
        "timezone": "zona_horaria huso huso_horario time_zone tz",
        "amount": "importe",
        "concept": "concepto",
        "quarter": "cuarto cuarto_de_hora cuarto_de_hora_del_dia cuarto_horario qh",
        "hour": "hora horas",
        "minutes": "minutos",
        "party": "parte",
        "symbol": "simbolo",
        "zone": "zona zona_de_regulacion",
        "tariff": "peaje tarifa",
        "coefficient": "coeficiente",
        "loss_coefficient": "coeficiente_de_perdidas",
        "border": "frontera interconexion",
        "phase": "fase",
        "activation": "activacion tipo_de_activacion",
        "point": "punto_frontera",
        "valid": "valida",
        "key": "clave setting",
        "value": "valor",
    }
)
VAGUE_COLUMNS = _split_synonyms(
    {
        "date": "dia day",
        "period": "hora hour",
        "mw": "cantidad volumen quantity volume",
        "mwh": "cantidad quantity medida measure programa programme phfc",
        "price": "eur eur_mw eur_mwh",
        "type": "tipo",
        "kind": "tipo type",
        "time": "hora hour",
    }
)
"""A column with one of these names is read only if no other column has a more exact one."""

_VALUE_SYNONYMS = _split_synonyms(
    {
        "divisible": "z01",
        "indivisible": "z02 no_divisible",
        "all_or_nothing": "z03 todo_o_nada de_todo_o_nada",
        "up": "subir a_subir upward",
        "down": "bajar a_bajar downward",
        "tertiary": "terciaria",
        "market": "mercado",
        "constraint": "restriccion",
        "exceptional": "excepcional mer",
        "unoffered": "no_ofertada",
        "scheduled": "programada terpro",
        "renewable": "renovable",
        "wind": "eolica",
        "solar": "fotovoltaica",
        "hydro": "hidraulica",
        "biomass": "biomasa",
        "cogeneration": "cogeneracion",
        "pumping": "bombeo",
        "other": "otra otras",
        "conventional": "convencional",
        "thermal": "termica",
        "coal": "carbon",
        "combined_cycle": "ciclo_combinado",
        "production": "produccion generacion generation",
        "demand": "demanda",
        "storage": "almacenamiento",
        "import": "importacion",
        "export": "exportacion",
        "auxiliary": "servicios_auxiliares",
        "generic": "generica",
        "link": "enlace",
        "zone": "zona",
        "real_time": "tiempo_real",
        "complex": "compleja",
        "none": "sin_oferta",
        "reserve": "reserva",
        "cold": "frio",
        "hot": "caliente",
        "absorbed": "absorbida absorcion",
        "generated": "generada",
        "comma": "coma",
        "point": "punto",
        "yes": "si true verdadero 1",
        "no": "false falso 0",
    }
)
VALUES = {synonym: word for word, synonyms in _VALUE_SYNONYMS.items() for synonym in synonyms}
