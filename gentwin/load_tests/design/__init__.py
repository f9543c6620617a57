"""Load-bank schedules: a first test, and the steps that would teach a twin most."""
