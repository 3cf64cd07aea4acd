"""The release, for code that the package's top level imports."""

VERSION = "0.1.0"
