# Second-hand figures for ISO 8528-5 class G2. The standard's own table was not seen, so passing
# these is no claim of compliance. Edit a copy to suit your site. Per cents are of nominal.
frequency_hz:
  range: ["-10%", "+12%"]
  leaving_band: "±0.75%"
  recovery_band: "±1%"
  recovery_s: 5
  settled_range: "±1%"          # the recovery band's width; droop widens it
  droop: "5%"
  steady_band: "1.5%"
voltage_v:
  range: ["-20%", "+25%"]
  recovery_band: "±2.5%"
  recovery_s: 6
  settled_range: "±2.5%"
