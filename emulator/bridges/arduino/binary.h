// B0 to B11111111: each level of macros adds a digit.
#pragma once

#define NCPEMU_B0(digits) B##digits = 0b##digits,
#define NCPEMU_B1(digits) NCPEMU_B0(digits) NCPEMU_B0(digits##0) NCPEMU_B0(digits##1)
#define NCPEMU_B2(digits) NCPEMU_B0(digits) NCPEMU_B1(digits##0) NCPEMU_B1(digits##1)
#define NCPEMU_B3(digits) NCPEMU_B0(digits) NCPEMU_B2(digits##0) NCPEMU_B2(digits##1)
#define NCPEMU_B4(digits) NCPEMU_B0(digits) NCPEMU_B3(digits##0) NCPEMU_B3(digits##1)
#define NCPEMU_B5(digits) NCPEMU_B0(digits) NCPEMU_B4(digits##0) NCPEMU_B4(digits##1)
#define NCPEMU_B6(digits) NCPEMU_B0(digits) NCPEMU_B5(digits##0) NCPEMU_B5(digits##1)
#define NCPEMU_B7(digits) NCPEMU_B0(digits) NCPEMU_B6(digits##0) NCPEMU_B6(digits##1)

enum { NCPEMU_B7(0) NCPEMU_B7(1) };
