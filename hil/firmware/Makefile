# Run it from any folder with `make -f PATH/Makefile`. All that it makes goes into BUILD.
#
#   stm32f405, uno   the images for that board; those named -emulated are for its emulator alone
#   simavr           the program that runs an Uno image on a pseudo-terminal

SOURCE := $(patsubst %/,%,$(dir $(lastword $(MAKEFILE_LIST))))
BUILD ?= build
DEFINES ?=

FLAGS := -std=c99 -Os -g -Wall -Wextra -Wpedantic -Wshadow -Wdouble-promotion -I$(SOURCE)/core \
	-ffunction-sections -fdata-sections -Wl,--gc-sections $(EXTRA_FLAGS) $(DEFINES)
STM32 := arm-none-eabi-gcc $(FLAGS) -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 \
	-ffreestanding -nostdlib -T $(SOURCE)/ports/stm32f405/memory.ld \
	-DCHANNELS=3 -DPORT_NAME='"stm32f405"'
QEMU := $(STM32) -DCLOCK_HZ=168000000UL
UNO := avr-gcc $(FLAGS) -mmcu=atmega328p -DF_CPU=16000000UL -DPORT_NAME='"uno"'

in = $(addprefix $(SOURCE)/,$(1))
LINK := core/frame.c core/pack.c
MOTOR := $(call in,apps/motor.c core/board.c core/channel.c $(LINK))
BDOT := $(call in,apps/bdot.c $(LINK))
MODEL := $(call in,emulation/motor_model.c)
STM32_PORT := $(call in,ports/stm32f405/port.c ports/stm32f405/memory.ld)
UNO_PORT := $(call in,ports/uno/port.c)
COMMON := $(wildcard $(call in,core/*.h ports/*.h ports/*/*.h)) $(BUILD)/defines
COMPILE = -o $@ $(filter %.c,$^) -lgcc

.PHONY: all stm32f405 uno simavr always
all: stm32f405 uno
stm32f405: $(addprefix $(BUILD)/stm32f405-,motor.bin motor-emulated.elf bdot.bin bdot-emulated.elf)
uno: $(addprefix $(BUILD)/uno-,motor.hex motor-emulated.elf bdot.hex)
simavr: $(BUILD)/simavr-uno

$(BUILD)/stm32f405-motor.elf: $(MOTOR) $(STM32_PORT) $(call in,ports/stm32f405/motor.c) $(COMMON)
	$(STM32) $(COMPILE)
$(BUILD)/stm32f405-motor-emulated.elf: $(MOTOR) $(STM32_PORT) $(MODEL) $(COMMON)
	$(QEMU) $(COMPILE)
$(BUILD)/stm32f405-bdot.elf: $(BDOT) $(STM32_PORT) $(COMMON)
	$(STM32) $(COMPILE)
$(BUILD)/stm32f405-bdot-emulated.elf: $(BDOT) $(STM32_PORT) $(COMMON)
	$(QEMU) $(COMPILE)
$(BUILD)/uno-motor.elf: $(MOTOR) $(UNO_PORT) $(call in,ports/uno/motor.c) $(COMMON)
	$(UNO) $(COMPILE)
$(BUILD)/uno-motor-emulated.elf: $(MOTOR) $(UNO_PORT) $(MODEL) $(COMMON)
	$(UNO) $(COMPILE)
$(BUILD)/uno-bdot.elf: $(BDOT) $(UNO_PORT) $(COMMON)
	$(UNO) $(COMPILE)

%.bin: %.elf
	arm-none-eabi-objcopy -O binary $< $@
%.hex: %.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

$(BUILD)/simavr-uno: $(call in,emulation/simavr_uno.c) $(BUILD)/defines
	$(CC) -O2 -Wall -Wextra -isystem /usr/include/simavr -o $@ $< -lsimavr -lelf -lutil

# It changes only with DEFINES, so that no image is left with its old limits.
$(BUILD)/defines: always
	@mkdir -p $(BUILD)
	@echo '$(DEFINES)' | cmp -s - $@ || echo '$(DEFINES)' > $@
