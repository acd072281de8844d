"""The product formats, in the order in which they are tried."""

from capbridge.products.aviation.aerodrome import read as read_aerodrome_warning
from capbridge.products.aviation.ashtam import read as read_ashtam
from capbridge.products.aviation.at_risk import read as read_tsunami
from capbridge.products.aviation.cwsu import read as read_cwsu
from capbridge.products.aviation.notam import read as read_notam
from capbridge.products.aviation.reports import read_air_reports, read_pireps
from capbridge.products.aviation.sigmet import read as read_sigmet
from capbridge.products.aviation.taf import read as read_taf
from capbridge.products.aviation.tfr import read as read_tfr
from capbridge.products.aviation.vaa import read as read_vaa
from capbridge.products.nws.products import read as read_nws
from capbridge.products.reading import Format
from capbridge.products.routine import read as read_routine
from capbridge.products.volcano.air_force import read as read_air_force
from capbridge.products.volcano.air_quality import read as read_air_quality
from capbridge.products.volcano.usgs import read_update, read_van
from capbridge.products.volcano.vona import read as read_vona

FORMATS: tuple[Format, ...] = (
    read_tsunami,
    read_aerodrome_warning,
    read_air_force,
    read_vaa,
    read_sigmet,
    read_nws,
    read_van,  # before the VONA, which its page can carry
    read_vona,
    read_update,
    read_air_quality,
    read_ashtam,
    read_notam,
    read_tfr,
    read_pireps,
    read_air_reports,
    read_cwsu,
    read_taf,
    read_routine,  # last: it takes anything with a WMO heading
)
