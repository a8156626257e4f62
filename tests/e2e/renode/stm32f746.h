// The USART and the I²C controller of the STM32F746, for stm32.c. RM0385.
enum { CR3 = 0x08, USART_ISR = 0x1C, RDR = 0x24, TDR = 0x28 };
enum { CR1 = 0x00, CR2 = 0x04, TIMINGR = 0x10, ISR = 0x18, RXDR = 0x24, TXDR = 0x28 };
enum { RD_WRN = 1 << 10, START = 1 << 13, RELOAD = 1 << 24, AUTOEND = 1 << 25, DMAEN = 3 << 14 };
enum { TXIS = 2, RXNE = 4, NACKF = 0x10, STOPF = 0x20, TC = 0x40, TCR = 0x80, BUSY = 1 << 15 };

void start_console(void) {
    configure(TX, ALTERNATE, 7);
    configure(RX, ALTERNATE, 7);
    RCC(APB1ENR) |= 1 << 17;
    USART(0x0C) = 16;  // 1 Mbaud
    USART(0x00) = 3 << 2 | 1;
}

void put(char character) {
    USART(TDR) = character;
    while (!(USART(USART_ISR) & 1 << 6)) continue;
}

char get(void) {
    while (!(USART(USART_ISR) & 1 << 5)) continue;
    return USART(RDR);
}

static void set_up_i2c(uint32_t timing) {
    I2C(TIMINGR) = timing;
    I2C(CR1) = !is("disabled");
}

static void i2c_interrupt(void) {
    I2C(CR1) = 1;
    interrupts++;
}

// Whether the flag came, and no NACK.
static bool await(uint32_t flag) {
    if (is("interrupt")) {
        on_interrupt = i2c_interrupt;
        NVIC_ISER(31);
        interrupts = 0;
        I2C(CR1) |= NACKF | (flag == TCR ? TC : flag);
        while (!interrupts) __asm volatile("wfe");
    } else {
        for (int turn = 0; turn < 2000 && !(I2C(ISR) & (flag | NACKF)); turn++) spin(10);
    }
    return (I2C(ISR) & (flag | NACKF)) == flag;
}

// It reads two bytes at a time, so that a longer read needs RELOAD.
static void receive(uint8_t target, volatile uint8_t *in, uint32_t count, bool by_dma) {
    for (uint32_t start = START; count; start = 0) {
        uint32_t now = count > 2 ? 2 : count;
        count -= now;
        I2C(CR2) = target << 1 | RD_WRN | now << 16 | (count ? RELOAD : AUTOEND) | start;
        while (!by_dma && now-- && await(RXNE)) *in++ = I2C(RXDR);
        if (count) await(TCR);
    }
}

static bool transfer(uint8_t target, uint8_t byte, volatile uint8_t *in, uint32_t count) {
    static volatile uint8_t out;
    bool by_dma = uses_dma();
    out = byte;
    if (by_dma) {
        start_stream(6, 1, &I2C(TXDR), &out, 1, true);
        if (count) start_stream(0, 1, &I2C(RXDR), in, count, false);
        I2C(CR1) |= DMAEN;
    }
    if (I2C(ISR) & BUSY) return false;
    I2C(CR2) = target << 1 | 1 << 16 | (count ? 0 : AUTOEND) | START;
    if (!by_dma && await(TXIS)) I2C(TXDR) = byte;
    if (count && await(TC)) receive(target, in, count, by_dma);
    return await(STOPF);
}
