"""The statistics: frozen data in, frozen results out."""
