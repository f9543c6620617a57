# Second-hand figures for ISO 8528-5 class G3. The standard's own table was not seen, so passing
# these is no claim of compliance. Edit a copy to suit your site. Per cents are of nominal.
frequency_hz:
  range: ["-7%", "+10%"]
  leaving_band: "±0.25%"
  recovery_band: "±1%"
  recovery_s: 3
voltage_v:
  range: ["-15%", "+20%"]
  recovery_band: "±1%"
  recovery_s: 4
