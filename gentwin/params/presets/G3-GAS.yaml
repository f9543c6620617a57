# ISO 8528-5 class G3 for a spark-ignition gas set, which may dip further in frequency. Second-hand,
# and that dip from memory: no claim of compliance. Edit a copy. Per cents are of nominal.
frequency_hz:
  range: ["-15%", "+10%"]
  leaving_band: "±0.25%"
  recovery_band: "±1%"
  recovery_s: 3
  settled_range: "±1%"          # the recovery band's width; droop widens it
  droop: "3%"
  steady_band: "0.5%"
voltage_v:
  range: ["-15%", "+20%"]
  recovery_band: "±1%"
  recovery_s: 4
  settled_range: "±1%"
