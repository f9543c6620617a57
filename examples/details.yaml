# For `gentwin assess LOG --details details.yaml`. Every entry is optional and is printed as typed.
site: Harbour pumping station
client: Example Water Company
reference: LT-0417
set: Standby set 2
model: 500 kVA diesel, 400 V, 50 Hz
serial_number: 00123
engine_serial_number: E-448210
alternator_serial_number: A-77031
running_hours: 1284
test_date: 14 March 2026
instruments:
  - Power analyser, serial 20417, calibrated 9 January 2026
  - Resistive and reactive load bank, 625 kVA
ambient:
  Air temperature: 18 °C
  Pressure: 101.2 kPa
  Relative humidity: 62 %
remarks: |
  The engine was warm before the first step.
  No setting was changed during the test.
signatures: [Tested by, Witnessed by, Accepted for the client]
