from .design import *  # noqa: F403
from .flow import *  # noqa: F403
from .matching import *  # noqa: F403
from .monitor import *  # noqa: F403
from .programs import *  # noqa: F403
from .robust import *  # noqa: F403
from .selection import *  # noqa: F403
