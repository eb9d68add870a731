"""Staffing a walk-in clinic: a SimPy model, with the cheapest staffing chosen by KN. Needs `pip install simpy`.

python examples/simpy_clinic.py
"""

import simpy

import rands_fast as rf

OPEN_MINUTES = 480
NURSE_COST, DOCTOR_COST, COST_PER_MINUTE_WAITED = 240, 640, 0.5


def daily_cost(staffing, rng):
    nurses, doctors = staffing
    env = simpy.Environment()
    triage, consultation = simpy.Resource(env, nurses), simpy.Resource(env, doctors)
    waits = []

    def patient(minutes):
        for desk, duration in zip((triage, consultation), minutes, strict=True):
            joined = env.now
            with desk.request() as turn:
                yield turn
                waits.append(env.now - joined)
                yield env.timeout(duration)

    def arrivals():
        while env.now < OPEN_MINUTES:
            # Drawing a patient's times on arrival gives every staffing the same patients under crn=True.
            env.process(patient((rng.gamma(4, 1.25), rng.gamma(3, 5))))
            yield env.timeout(rng.exponential(7))

    env.process(arrivals())
    env.run()
    return NURSE_COST * nurses + DOCTOR_COST * doctors + COST_PER_MINUTE_WAITED * sum(waits)


STAFFINGS = [(nurses, doctors) for nurses in (1, 2) for doctors in (2, 3, 4)]

if __name__ == "__main__":
    print(rf.select(rf.KN(delta=50), daily_cost, systems=STAFFINGS, minimize=True, crn=True, seed=1))
