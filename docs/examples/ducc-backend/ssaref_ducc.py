"""A backend on the transforms of ducc0. Everything else is ssaref's own fast path."""

import ducc0

import ssaref
from ssaref_backends import Engine, FFTHankelizer, FFTOperatorFactory, Plan


class DuccPlan(Plan):
    def forward(self, rows):
        return ducc0.fft.r2c(self.padded(rows), axes=self.axes, nthreads=self.threads)

    def inverse(self, spectra):
        return ducc0.fft.c2r(
            spectra,
            axes=self.axes,
            lastsize=self.size[-1],
            forward=False,
            out=self.buffer,
            nthreads=self.threads,
            allow_overwriting_input=True,
        )


class DuccEngine(Engine):
    def plan(self, count, size, threads):
        return DuccPlan(self.empty(count, *size), threads)


BACKEND = ssaref.Backend(
    operator=FFTOperatorFactory(DuccEngine),
    hankelizer=FFTHankelizer(DuccEngine),
)
