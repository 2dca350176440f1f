from .accounts import Holdings as Holdings
from .accounts import read_bounds as read_bounds
from .accounts import read_groups as read_groups
from .accounts import read_holdings as read_holdings
from .errors import SettingsError as SettingsError
from .records import Track as Track
from .results.advice import Advice as Advice
from .results.experiment import Experiment as Experiment
from .results.loading import load as load
from .results.run import Result as Result
from .results.summaries import Frontier as Frontier
from .results.summaries import Replication as Replication
from .results.sweep import Sweep as Sweep
from .studies.compare.compare import compare as compare
from .studies.experiment.experiment import experiment as experiment
from .studies.frontier import frontier as frontier
from .studies.replicate import replicate as replicate
from .studies.run import run as run
from .studies.solve.solve import solve as solve
from .studies.sweep.sweep import sweep as sweep

__version__: str
