# Second-hand figures for ships' class rules. The rules' own text was not seen, so passing
# these is no claim of compliance. Edit a copy to suit your site. Per cents are of nominal.
frequency_hz:
  range: "±10%"
  recovery_band: "±1%"
  recovery_s: 5
  settled_range: "±1%"          # the recovery band's width; droop widens it
  droop: "5%"
voltage_v:
  range: ["-15%", "+20%"]
  recovery_band: "±2.5%"
  recovery_s: 1.5
  settled_range: "±2.5%"
