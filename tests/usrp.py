"""A USRP's two halves and the air between them, after UHD's and gr-uhd's documented behaviour."""

from dataclasses import replace

import numpy as np
import pmt

from ampctls_gr.blocks.plumbing.base import QueueingBlock
from ampctls_gr.radar.echo import EchoSimulator, Faults

IDLE_SAMPLES = 10  # between two timed bursts
TICKS = 10  # of the master clock per sample
NCO_HERTZ = 137.3  # what the synthesiser leaves to the digital tuners
REPORTS = pmt.intern("async_msgs")


def entry(command, name):
    return pmt.to_python(pmt.dict_ref(command, pmt.intern(name), pmt.PMT_NIL))


def stamp(seconds):
    return pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1)


class Usrp(QueueingBlock):
    """Takes what a USRP sink would, and gives what a USRP source would. Its clock counts samples
    from `epoch`, when it begins to receive. `refused` lists what a radio would not have done.

    underflows, overflows: {clock: samples}, for which the host feeds or reads nothing.
    waits_for_burst: after an underflow it drops all up to the end of the burst, not just what is
        late. These are UHD's two underflow policies.
    """

    def __init__(
        self,
        plan,
        targets,
        epoch,
        rate=None,
        underflows=(),
        overflows=(),
        waits_for_burst=False,
        timed_tuning=True,
        noise_power=1e-6,
        seed=0,
        **faults,
    ):
        super().__init__("usrp", [np.complex64], [np.complex64])
        self.plan, self.epoch, self.rate = plan, epoch, rate or plan.sample_rate
        self.underflows, self.overflows = dict(underflows), dict(overflows)
        self.waits_for_burst, self.timed_tuning = waits_for_burst, timed_tuning
        self.faults, self.random = Faults(**faults), np.random.default_rng(seed)
        self.air = EchoSimulator(plan, targets, noise_power, seed, faults=self.faults)
        self.refused, self.bursts_begun = [], 0
        self.clock = self.heard = self.deaf_until = 0
        self.due = self.sent_since = None  # when the next sample is due, and when its burst began
        self.idle_from, self.dropping = -IDLE_SAMPLES, False
        self.tunes, self.queue_free = {"TX": [], "RX": []}, -np.inf
        self.restart_receiver(0)
        self.message_port_register_out(REPORTS)
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.command)

    def get_usrp_info(self):
        return {"mboard_serial": f"{self.unique_id():07X}"}

    def restart_receiver(self, at):
        self.tick = self.random.integers(TICKS) / TICKS
        self.air.faults = replace(self.faults, loop_delay=self.faults.loop_delay - self.tick)
        self.phase, self.deaf_until, self.stamp_due = self.random.random(), at, True

    def command(self, message):
        if entry(message, "freq") is None:
            return
        if not self.timed_tuning:
            self.refused.append("timed tune")
            return
        asked = (sum(entry(message, "time")) - self.epoch) * self.rate
        self.queue_free = max(self.queue_free, asked)
        if self.queue_free > asked + 0.5:
            self.refused.append("late tune")
        self.tunes[entry(message, "direction")].append((self.queue_free, entry(message, "freq")))

    def report_lateness(self, event):
        news = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event)))
        now = pmt.cons(*stamp(self.epoch + self.clock / self.rate))
        news = pmt.dict_add(news, pmt.intern("time_spec"), now)
        self.message_port_pub(REPORTS, pmt.cons(pmt.intern("uhd_async_msg"), news))

    def start(self):
        """A restart ends the transmitted burst, and the receiver's stream."""
        if self.starts:
            self.discard_queue()
            self.due = None
            self.restart_receiver(self.clock + self.plan.pri_samples)
        return super().start()

    def refill(self, inputs):
        first, count, ends = self.nitems_read(0), len(inputs[0]), False
        tags = [
            (tag.offset - first, str(tag.key), tag.value)
            for tag in self.get_tags_in_window(0, 0, count)
        ]
        for at, key, _ in tags:
            if key == "tx_eob" or (key == "tx_time" and at):
                count = min(count, at + (key == "tx_eob"))
        for at, key, value in tags:
            if key == "tx_command" and at < count:
                self.command(value)
            elif key == "tx_time" and at == 0:
                self.begin_burst(sum(pmt.to_python(value)))
            ends |= key == "tx_eob" and at == count - 1
        self.transmit(inputs[0][:count])
        if ends:
            self.due, self.idle_from, self.dropping = None, self.clock, False
        self.consume_each(count)
        return True

    def begin_burst(self, seconds):
        self.due = self.sent_since = round((seconds - self.epoch) * self.rate)
        self.bursts_begun += 1
        if self.due < max(self.idle_from + IDLE_SAMPLES, self.clock):
            self.refused.append("late burst")
            self.report_lateness("time_error")
            self.dropping = True

    def transmit(self, samples):
        if self.due is None:
            self.refused.append("untimed samples")
            self.due = self.sent_since = self.clock
        start, self.due = self.due, self.due + len(samples)
        stall = min((at for at in self.underflows if at < self.due), default=None)
        if stall is not None and not self.dropping:
            self.radiate(start, samples[: max(stall - start, 0)])
            self.report_lateness("underflow")
            self.radiate(self.clock + self.underflows.pop(stall), samples[:0])
            self.dropping = self.waits_for_burst
        if not self.dropping:
            self.radiate(start, samples)

    def radiate(self, start, samples):
        """Silence fills the time before `start`, and samples that are late are dropped."""
        samples = np.pad(samples[max(self.clock - start, 0) :], (max(start - self.clock, 0), 0))
        samples = samples * np.exp(-2j * np.pi * NCO_HERTZ * self.sent_since / self.rate)
        if self.plan.retune:
            samples *= self.both_tuned(self.clock + np.arange(len(samples)))
        self.clock += len(samples)
        while len(samples):
            taken = self.clock - len(samples)
            lost = min((at for at in self.overflows if at < self.clock), default=self.clock)
            self.receive(self.air.push(samples[: lost - taken]))
            samples = samples[lost - taken :]
            if lost in self.overflows and len(samples):
                self.restart_receiver(lost + self.overflows.pop(lost))

    def both_tuned(self, clocks):
        pulses = clocks // self.plan.pri_samples
        if not len(pulses):
            return 1
        hops = self.plan.hops(pulses[0], pulses[-1] - pulses[0] + 1)
        wanted, right = self.plan.frequencies[hops[pulses - pulses[0]]], True
        settled = clocks - self.plan.settling * self.rate + 0.5
        for tunes in self.tunes.values():
            times, hertz = np.array([(-np.inf, 0), *tunes]).T
            right &= abs(hertz[np.searchsorted(times, settled) - 1] - wanted) < 1
        return right

    def receive(self, samples):
        first, self.heard = max(self.heard, self.deaf_until), self.heard + samples.shape[1]
        if first >= self.heard:
            return
        tags = {
            "rx_time": pmt.make_tuple(*stamp(self.epoch + (first + self.tick) / self.rate)),
            "rx_rate": pmt.from_double(self.rate),
            "rx_freq": pmt.from_double(self.plan.center_freq),
        }
        self.enqueue(
            samples[:, first - self.heard :] * np.complex64(np.exp(2j * np.pi * self.phase)),
            [(0, pmt.intern(key), value) for key, value in tags.items() if self.stamp_due],
        )
        self.stamp_due = False
