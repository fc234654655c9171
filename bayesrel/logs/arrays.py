"""The types of the arrays that a log is read into."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

type Array = NDArray[np.float64]
type Codes = NDArray[np.int64]
type Mask = NDArray[np.bool_]
type Selection = Mask | Codes | slice  # some of an array's rows

# Text is held by Arrow whatever the user's pandas options say: the readers rely on its speed and its patterns.
TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
