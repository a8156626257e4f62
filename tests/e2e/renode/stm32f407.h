// The USART and the I²C controller of the STM32F407, for stm32.c.
enum { TDR = 0x04, RDR = 0x04, CR3 = 0x14 };
enum { CR1 = 0x00, CR2 = 0x04, DR = 0x10, SR1 = 0x14, SR2 = 0x18, CCR = 0x1C };
enum { START = 1 << 8, STOP = 1 << 9, ACK = 1 << 10, POS = 1 << 11 };
enum { ITERREN = 1 << 8, ITEVTEN = 1 << 9, ITBUFEN = 1 << 10, DMAEN = 1 << 11, LAST = 1 << 12 };
enum { SB = 1, ADDR = 2, BTF = 4, RXNE = 0x40, AF = 1 << 10, BUSY = 2 };

void start_console(void) {
    configure(TX, ALTERNATE, 7);
    configure(RX, ALTERNATE, 7);
    RCC(APB1ENR) |= 1 << 17;
    USART(0x08) = 16;  // 1 Mbaud
    USART(0x0C) = 1 << 13 | 3 << 2;
}

void put(char character) {
    USART(TDR) = character;
    while (!(USART(0) & 1 << 6)) continue;
}

char get(void) {
    while (!(USART(0) & 1 << 5)) continue;
    return USART(RDR);
}

static void set_up_i2c(uint32_t ccr) {
    I2C(CR2) = 16;
    I2C(CCR) = ccr;
    I2C(CR1) = !is("disabled");
}

static void i2c_interrupt(void) {
    I2C(CR2) &= ~(ITERREN | ITEVTEN | ITBUFEN);
    interrupts++;
}

// Whether the flag came, and no NACK.
static bool await(uint32_t flag) {
    if (is("interrupt")) {
        on_interrupt = i2c_interrupt;
        NVIC_ISER(31);
        NVIC_ISER(32);
        interrupts = 0;
        I2C(CR2) |= ITERREN | ITEVTEN | (flag == RXNE ? ITBUFEN : 0);
        while (!interrupts) __asm volatile("wfe");
    } else if (is("blind")) {
        while (!(I2C(SR1) & flag)) continue;  // waits for an event
    } else {
        for (int turn = 0; turn < 500 && !(I2C(SR1) & (flag | AF)); turn++) spin(10);
    }
    return (I2C(SR1) & (flag | AF)) == flag;
}

static bool address(uint8_t byte) {
    I2C(CR1) |= START;
    if (!await(SB)) return false;
    I2C(DR) = byte;
    return await(ADDR);
}

// "Master receiver" has a sequence for one byte, one for two, and one for more.
static void receive(volatile uint8_t *in, uint32_t count) {
    if (count <= 2) I2C(CR1) = (I2C(CR1) & ~ACK) | (count == 2 ? POS : 0);
    (void)I2C(SR2);
    if (count == 1) {
        I2C(CR1) |= STOP;
        await(RXNE);
    } else {
        for (; count > 2; count--) {
            await(BTF);
            if (count == 3) I2C(CR1) &= ~ACK;
            *in++ = I2C(DR);
        }
        await(BTF);
        I2C(CR1) |= STOP;
        *in++ = I2C(DR);
    }
    *in = I2C(DR);
}

static bool transfer(uint8_t target, uint8_t byte, volatile uint8_t *in, uint32_t count) {
    static volatile uint8_t out;
    bool by_dma = uses_dma();
    out = byte;
    if (by_dma) {
        start_stream(6, 1, &I2C(DR), &out, 1, true);
        if (count) start_stream(0, 1, &I2C(DR), in, count, false);
        I2C(CR2) |= DMAEN | LAST;
    }
    if (I2C(SR2) & BUSY) return false;
    bool acked = address(target << 1);
    if (acked) {
        (void)I2C(SR2);
        if (!by_dma) I2C(DR) = byte;
        acked = await(BTF);
    }
    if (acked && count) {
        I2C(CR1) |= ACK;
        address(target << 1 | 1);
        if (!by_dma) receive(in, count);
        if (by_dma) (void)I2C(SR2);
        while (by_dma && STREAM(0, 4)) continue;
    }
    if (I2C(SR2) & BUSY && (by_dma || !acked || !count)) I2C(CR1) |= STOP;
    while (I2C(CR1) & STOP) continue;
    return acked;
}
