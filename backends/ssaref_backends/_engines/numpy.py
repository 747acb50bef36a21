"""The backend "numpy": `numpy.fft`, which every installation has."""

from ssaref.protocols import Backend
from ssaref_backends._circulant.hankelizer import FFTHankelizer
from ssaref_backends._circulant.operator import FFTOperatorFactory
from ssaref_backends._line_engine import LineEngine

BACKEND = Backend(operator=FFTOperatorFactory(LineEngine), hankelizer=FFTHankelizer(LineEngine))
