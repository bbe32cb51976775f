"""How the package fits into the system: GNU Radio, Companion and earlier releases."""
