# Second-hand figures for ISO 8528-5 class G3. The standard's own table was not seen, so passing
# these is no claim of compliance. Edit a copy to suit your site. Per cents are of nominal.
frequency_hz:
  range: ["-7%", "+10%"]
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
