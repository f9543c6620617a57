# ISO 8528-5 class G1 for a spark-ignition gas set, which may dip further in frequency. Second-hand,
# and that dip from memory: no claim of compliance. Edit a copy. Per cents are of nominal.
frequency_hz:
  range: ["-25%", "+18%"]
  leaving_band: "±1.25%"
  recovery_band: "±1.75%"
  recovery_s: 10
  settled_range: "±1.75%"       # the recovery band's width; droop widens it
  droop: "8%"
  steady_band: "2.5%"
voltage_v:
  range: ["-25%", "+30%"]       # some sources give +35 %
  recovery_band: "±5%"
  recovery_s: 10
  settled_range: "±5%"
