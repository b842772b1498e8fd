# This is the list of public names. Editors read it, and __init__.py imports each name from it on first use.
from .exact.copt.series_parallel import CapacityModel as CapacityModel
from .exact.copt.table import CapacityTable as CapacityTable
from .exact.copt.table import Unit as Unit
from .exact.enumeration.cut_sets import cut_sets as cut_sets
from .exact.solve import solve as solve
from .exact.solve import state_probabilities as state_probabilities
from .formats.bundled import list_cases as list_cases
from .formats.inspection.command import inspect as inspect
from .formats.loading import load_case as load_case
from .formats.starter import new_case as new_case
from .formats.writing import convert as convert
from .model.case import Case as Case
from .model.problems import CaseError as CaseError
from .model.substations import substation as substation
from .reproduce.validate import validate as validate
from .results.estimate import Estimate as Estimate
from .results.result import Result as Result
from .results.stored import load_result as load_result
from .simulation.replay import replay as replay
from .simulation.runner.dask_context import on_cluster as on_cluster
from .simulation.simulate import simulate as simulate
from .studies.capacity_credit.accredit import accredit as accredit
from .studies.capacity_credit.credit import credit as credit
from .studies.capacity_credit.standard import standard as standard
from .studies.check import check as check
from .studies.coherence.parallel_lines import parallel_non_coherent as parallel_non_coherent
from .studies.coherence.parallel_lines import parallel_threshold_mw as parallel_threshold_mw
from .studies.coherence.study import coherence as coherence
from .studies.comparison.compare import compare as compare
from .studies.comparison.sweep import sweep as sweep
from .studies.load_fitting import fit_load_model as fit_load_model
from .studies.maintenance import maintenance as maintenance
from .studies.margins.study import margins as margins
from .studies.operating_reserve.study import reserve as reserve
from .studies.survival import survival as survival

__version__: str
