"""This module lists the datasets and record fields of a `.pras` file. All are represented, and any
other is reported.
"""

from mcrel.formats.importers.common.audit import Columns

_OUTAGES = ("failureprobability", "repairprobability")
_STORE = (
    *("chargecapacity", "dischargecapacity", "energycapacity"),
    *("chargeefficiency", "dischargeefficiency", "carryoverefficiency", *_OUTAGES),
)
DATASETS = {
    "regions": ("load",),
    "generators": ("capacity", *_OUTAGES),
    "storages": _STORE,
    "generatorstorages": (*_STORE, "inflow", "gridwithdrawalcapacity", "gridinjectioncapacity"),
    "demandresponses": (
        *("borrowcapacity", "paybackcapacity", "energycapacity", "borrowefficiency", "paybackefficiency"),
        *("borrowedenergyinterest", "allowablepaybackperiod", *_OUTAGES),
    ),
    "interfaces": ("forwardcapacity", "backwardcapacity"),
    "lines": ("forwardcapacity", "backwardcapacity", *_OUTAGES),
}
RECORDS = {
    "regions": Columns(represented="name"),
    **dict.fromkeys(
        ("generators", "storages", "generatorstorages", "demandresponses"),
        Columns(represented="name, category, region"),
    ),
    "interfaces": Columns(represented="region_from, region_to"),
    "lines": Columns(represented="name, category, region_from, region_to"),
}
