# Second-hand figures for ISO 8528-5 class G1. The standard's own table was not seen, so passing
# these is no claim of compliance. Edit a copy to suit your site. Per cents are of nominal.
frequency_hz:
  range: ["-15%", "+18%"]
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
