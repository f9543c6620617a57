# Sets on one bus. Each answers with the champion of its workspace, as that is now.
format_version: 1
sets:
SETS
  # A sister set that has no test of its own:
  # spare: {copy_of: FIRST}

  # Under any set, beside its workspace. Levels are of its rated kW, and these are the defaults:
  #   overload: {level: 110%, delay_s: 5}
  #   reverse_power: {level: 10%, delay_s: 3}
  # and if it runs in parallel with another droop than in its test:
  #   droop: 4%

# sharing: isochronous  # with a load-sharing line; otherwise by droop
# limits: G2            # of the bus, as in params.yaml; otherwise the first set's
