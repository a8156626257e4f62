// Random bytes, which are the same in every run. nRF52840 Product Specification, "RNG".
namespace Ncpemu.Nrf52 {
public class Rng : Block {
    const uint START = 0, STOP = 4, VALRDY = 0x100, CONFIG = 0x504, VALUE = 0x508;

    readonly Noise noise = new();
    readonly Alarm ready;
    bool isStarted;

    public Rng(Nrf52840 nrf) : base(nrf, "RNG", 13) {
        ready = new Alarm(mcu.Scheduler, () => {
            this[VALUE] = noise.Next() & 0xFF;
            Raise(VALRDY);
            Shortcut(0, STOP);
            Update();
        });
    }

    public override void Update() {
        if (!isStarted) {
            ready.Cancel();
        } else if (!ready.IsSet) {
            ready.SetIn((Has(CONFIG, 1) ? 120 : 30) * Time.Us);
        }
    }

    protected override void Trigger(uint task) => isStarted = task == START;
}
}
