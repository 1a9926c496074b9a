"""The power stage of Cai, Li and Li: a buck converter, a PI current loop and a voltage cut-off.

    L di/dt = d Vin - (1 - d) Vd - V        C dV/dt = i - I_load(V)        d = PI(I_ref - i)

Above the voltage setting the PWM is blocked. Averaged over the periods that are, that eases I_ref
down to what holds the setting. The paper gives no component values, so they follow the ratings.
"""

import math

from pvemu.devices.load_model import SimulatedLoad, even_step
from pvemu.drivers.sim.circuit import LONGEST_CATCH_UP, Circuit
from pvemu.drivers.sim.plant import Plant

_PWM_PERIOD = 50e-6
_INPUT_HEADROOM = 1.3
# As a share of the input. It is all that lets the inductor's current down in a short circuit.
_DIODE_DROP = 0.01
# The inductor's current takes this long to cross the rating.
_SLEW_SECONDS = 2e-4
_BANDWIDTH = 8000.0  # rad/s
_CUT_OFF_SECONDS = 1e-3
_LOAD_STEP = 0.004


class BuckStage(Circuit):
    def __init__(self, plant: Plant, load: SimulatedLoad) -> None:
        super().__init__(plant, load)
        self._input = _INPUT_HEADROOM * plant.max_voltage
        self._inductance = _SLEW_SECONDS * self._input / plant.max_current
        self._kp = _BANDWIDTH * self._inductance / self._input
        self._ki = self._kp * _BANDWIDTH / 5
        self._inductor_current = self._integral = 0.0
        self._rest = 1e-9 * plant.max_current

    @property
    def regulator_current(self) -> float:
        return self._inductor_current

    @property
    def limiting_current(self) -> bool:
        return self.output_on and self._inductor_current > 0.999 * self.current_setting

    def advance(self, seconds: float) -> None:
        seconds = min(seconds, LONGEST_CATCH_UP)
        while seconds > 1e-9:
            chunk = self.load.next_step(even_step(seconds, _LOAD_STEP))
            seconds, steps = seconds - chunk, math.ceil(chunk / _PWM_PERIOD)
            self.load.advance(chunk, self.voltage, self.load_current)
            self._switch(steps, chunk / steps)

    def _switch(self, steps: int, dt: float) -> None:
        volts, amps, integral = self.voltage, self._inductor_current, self._integral
        farads, resting = self.capacitance, self.load.resting_voltage
        for _ in range(steps):
            offset, conductance, low, high = self.load.piece(volts)
            drawn = offset + conductance * volts
            easing = drawn + farads * (self.voltage_setting - volts) / _CUT_OFF_SECONDS
            reference = min(self.current_setting, easing)
            duty, bleeder = 0.0, self._bleeder
            if self.output_on and reference > 0:
                wanted = integral + self._kp * (reference - amps)
                duty, bleeder = min(max(wanted, 0.0), 1.0), 0.0
                integral += self._ki * (reference - amps) * dt * (duty == wanted)
            else:
                integral = volts / self._input  # so that it restarts with no lurch
            drive = (duty - (1 - duty) * _DIODE_DROP) * self._input
            change = (drive - volts) * dt / self._inductance
            change = max(change, -amps)  # the freewheeling diode
            amps += change
            net = amps - drawn - bleeder * (volts - resting)
            # Implicit, since a battery or a short is far quicker than a PWM period.
            volts += net * dt / (farads + max(conductance, 0.0) * dt)
            volts = max(min(volts, high * (1 + 1e-9)), low * (1 - 1e-9), 0.0)
            self.peak_voltage = max(self.peak_voltage, volts)
            if abs(net) < self._rest and abs(change) < self._rest:
                break
        self.voltage, self._inductor_current, self._integral = volts, amps, integral
