"""Run each importer of `scenarios.importers` into a result folder."""
