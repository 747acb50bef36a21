"""The backend "numpy": `numpy.fft`, which every installation has."""

from ssaref.protocols import Backend
from ssaref_backends._circulant.hankelizer import FFTHankelizer
from ssaref_backends._circulant.operator import FFTOperatorFactory
from ssaref_backends._engine_base import Engine

BACKEND = Backend(operator=FFTOperatorFactory(Engine), hankelizer=FFTHankelizer(Engine))
