"""Which folders become packages. All else is in pyproject.toml, which can find packages or rename one, but not both."""

from setuptools import find_packages, setup

setup(
    packages=[
        *find_packages(include=["bayesrel*", "fuzzyrel*"]),
        *find_packages("models"),
        "bayesrel.data",  # the examples, which stay in data/ in a checkout
    ],
    package_dir={
        "bayesrel": "bayesrel",
        "fuzzyrel": "fuzzyrel",
        "relmodels": "models/relmodels",
        "bayesrel.data": "data",
    },
)
